package trail

import (
	"fmt"
	"io"

	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
	"github.com/gpmbridge/gpmbridge/models"
)

// NewStatementSheet begins a statement for a spreadsheet.
func NewStatementSheet(out io.Writer, format sheet.Format, catalogue models.Catalogue) (*StatementSheet, error) {
	w, err := sheet.NewWriter(out, format, "Statement", WithProduct(catalogue, "product",
		"subscription_id", "market", "business_id", "company_key", "company_name", "offer_id", "offer_name",
		"days_active", "days_suspended", "days_paused", "outlet_days", "gateway_days", "estimated", "from", "until", "share_of_month", "time_zone")...)
	return &StatementSheet{w, catalogue, format.Zone.String()}, err
}

// A StatementSheet takes a statement's lines as they come.
type StatementSheet struct {
	sheet.Writer
	catalogue models.Catalogue
	zone      string
}

// Add writes some lines.
func (s *StatementSheet) Add(lines []Line) error {
	for _, l := range lines {
		err := s.Write(WithProduct[any](s.catalogue, l.Product,
			l.SubscriptionID, l.Market, l.BusinessID, l.CompanyKey, l.CompanyName, l.OfferID, s.catalogue[l.OfferID].Name,
			l.DaysActive, l.DaysSuspended, l.DaysPaused, l.OutletDays, l.GatewayDays, l.Estimated, l.From, l.Until, l.ShareOfMonth, s.zone)...)
		if err != nil {
			return err
		}
	}
	return nil
}

// WriteFigures writes the figures for a spreadsheet.
func WriteFigures(out io.Writer, format sheet.Format, catalogue models.Catalogue, figures []Figure) error {
	w, err := sheet.NewWriter(out, format, "Figures", WithProduct(catalogue, "product",
		"month", "offer_id", "offer_name", "started", "refused", "ceased", "active_at_end", "median_seconds_to_activate", "time_zone")...)
	if err != nil {
		return err
	}
	defer w.Close()
	for _, f := range figures {
		month, err := calendar.ParseMonth(f.Month, format.Zone)
		if err != nil {
			return fmt.Errorf("a figure's month %w", err)
		}
		err = w.Write(WithProduct[any](catalogue, f.Product,
			month, f.OfferID, catalogue[f.OfferID].Name, f.Started, f.Refused, f.Ceased, f.ActiveAtEnd, f.MedianSecondsToActivate, format.Zone.String())...)
		if err != nil {
			return err
		}
	}
	return w.Finish()
}

// WithProduct is a row with the product as its last cell, if any offer has one.
func WithProduct[Cell any](catalogue models.Catalogue, product Cell, row ...Cell) []Cell {
	for _, offer := range catalogue {
		if offer.Product != "" {
			return append(row, product)
		}
	}
	return row
}
