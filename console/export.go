package console

import (
	"encoding/csv"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode"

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
	_, err := io.WriteString(v.w, "\ufeff") // Excel needs the mark to read UTF-8.
	out, connection := csv.NewWriter(v.w), http.NewResponseController(v.w)
	rows := [][]string{{
		"id", "status", "location", "market", "business_id", "company_key", "offer_id", "offer_name", "capabilities",
		"outlet_count", "gateway_count", "started_at", "ceased_at", "needs_attention", "cause",
	}}
	for ; err == nil; batch, err = c.Store.List(v.Context(), filter, batch.Next, exportBatch) {
		for _, s := range batch.Items {
			rows = append(rows, exportRow(v.role.Subscription(s), v.Catalogue))
		}
		_ = connection.SetWriteDeadline(time.Now().Add(time.Minute)) // Where it is not supported, the server's own holds.
		if err := out.WriteAll(rows); err != nil || batch.Next == "" {
			return err
		}
		rows = rows[:0]
	}
	return err
}

func exportRow(s *models.Subscription, catalogue models.Catalogue) []string {
	ceased := ""
	if s.CeasedAt != nil {
		ceased = stamp(*s.CeasedAt)
	}
	row := []string{
		s.ID, string(s.Status), s.Location, s.Market, s.BusinessID, s.CompanyKey, s.Plan.OfferID, catalogue[s.Plan.OfferID].Name,
		strings.Join(s.Plan.Capabilities, " "), strconv.Itoa(len(s.Plan.Outlets)), strconv.Itoa(len(s.Plan.Gateways)),
		stamp(s.StartedAt), ceased, strconv.FormatBool(s.Attention.Since != nil), cause(s),
	}
	for i, cell := range row {
		row[i] = asText(cell)
	}
	return row
}

// asText keeps a spreadsheet from taking a cell for a formula, also one that splits lines at semicolons,
// as those in GPM's markets do.
func asText(cell string) string {
	var text strings.Builder
	atStart := true
	for _, r := range models.Excerpt(cell) {
		if atStart && strings.ContainsRune("=+-@＝＋－＠", r) {
			text.WriteByte('\'')
		}
		atStart = r == ';' || atStart && (r == '"' || unicode.IsSpace(r))
		text.WriteRune(r)
	}
	return text.String()
}
