package trail

import (
	"encoding/csv"
	"io"
	"strconv"

	"github.com/gpmbridge/gpmbridge/internal/platform/csvtext"
	"github.com/gpmbridge/gpmbridge/models"
)

// WriteCSV writes a statement for a spreadsheet.
func WriteCSV(w io.Writer, lines []Line, catalogue models.Catalogue) error {
	if _, err := io.WriteString(w, csvtext.Mark); err != nil {
		return err
	}
	rows := [][]string{{
		"subscription_id", "market", "business_id", "company_key", "company_name", "offer_id", "offer_name",
		"days_active", "days_suspended", "days_paused", "outlet_days", "gateway_days", "estimated",
	}}
	for _, l := range lines {
		row := csvtext.Row(l.SubscriptionID, l.Market, l.BusinessID, l.CompanyKey, l.CompanyName, l.OfferID, catalogue[l.OfferID].Name)
		for _, n := range []int{l.DaysActive, l.DaysSuspended, l.DaysPaused, l.OutletDays, l.GatewayDays} {
			row = append(row, strconv.Itoa(n))
		}
		rows = append(rows, append(row, strconv.FormatBool(l.Estimated)))
	}
	return csv.NewWriter(w).WriteAll(rows)
}
