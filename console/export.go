package console

import (
	"encoding/csv"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/history/companies"
	"github.com/gpmbridge/gpmbridge/internal/platform/csvtext"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const exportBatch = 200

// export streams the list as CSV. It leaves out attributes, which may be secrets.
func (c *console) export(v *visit) error {
	filter, _, err := readFilter(v)
	if err != nil {
		return err
	}
	batch, err := c.Store.List(v.Context(), filter, "", exportBatch)
	if err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	v.w.Header().Set("Content-Disposition", `attachment; filename="subscriptions.csv"`)
	if broken := c.stream(v, filter, batch); broken != nil {
		// A deadline in the past breaks the download off, so that a part never passes for the whole.
		_ = http.NewResponseController(v.w).SetWriteDeadline(time.Unix(1, 0))
		c.Log.Warn("An export broke off", "error", broken)
	}
	return nil
}

func (c *console) stream(v *visit, filter store.Filter, batch store.Page) error {
	var err error
	out, connection := csv.NewWriter(v.w), http.NewResponseController(v.w)
	rows := [][]string{{
		csvtext.Mark + "id", "status", "location", "market", "business_id", "company_key", "offer_id", "offer_name", "capabilities",
		"outlet_count", "gateway_count", "started_at", "ceased_at", "needs_attention", "cause", "company_name",
	}}
	for ; err == nil; batch, err = c.Store.List(v.Context(), filter, batch.Next, exportBatch) {
		names, err := companies.NamesOf(v.Context(), c.Store.Tables(), batch.Items...)
		if err != nil {
			return err
		}
		for i, s := range batch.Items {
			rows = append(rows, exportRow(v.role.Subscription(s), names[i], v.Catalogue))
		}
		_ = connection.SetWriteDeadline(time.Now().Add(time.Minute)) // Where it is not supported, the server's own holds.
		if err := out.WriteAll(rows); err != nil || batch.Next == "" {
			return err
		}
		rows = rows[:0]
	}
	return err
}

func exportRow(s *models.Subscription, companyName string, catalogue models.Catalogue) []string {
	ceased := ""
	if s.CeasedAt != nil {
		ceased = stamp(*s.CeasedAt)
	}
	return csvtext.Row(
		s.GPMID(), string(s.Status), s.Location, s.Market, s.BusinessID, s.CompanyKey, s.Plan.OfferID, catalogue[s.Plan.OfferID].Name,
		strings.Join(s.Plan.Capabilities, " "), strconv.Itoa(len(s.Plan.Outlets)), strconv.Itoa(len(s.Plan.Gateways)),
		stamp(s.StartedAt), ceased, strconv.FormatBool(s.Attention.Since != nil), cause(s), companyName,
	)
}
