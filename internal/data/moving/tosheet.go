package moving

import (
	"context"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const maxAttributeColumns = 200

var fitForHeader = regexp.MustCompile(`^[\pL\pN_][\pL\pN_.-]{0,99}$`)

// A sheetExport writes a row for each subscription, as CSV or as a workbook.
type sheetExport struct {
	sheet.Writer
	columns        []column
	attributeNames []string
}

// newSheetExport reads the store once to find the attributes' names, and writes the header.
func newSheetExport(ctx context.Context, db *store.Store, file io.Writer, format sheet.Format) (*sheetExport, error) {
	found, anyScheduled := map[string]bool{}, false
	err := db.Tables().Walk(ctx, func(s *models.Subscription) error {
		anyScheduled = anyScheduled || len(s.Schedule) > 0
		for name := range s.Attributes {
			if len(found) < maxAttributeColumns && fitForHeader.MatchString(name) {
				found[name] = true
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	e := &sheetExport{columns: slices.Clone(columns[:slices.Index(columns, companyName)]), attributeNames: slices.Sorted(maps.Keys(found))}
	for _, name := range e.attributeNames {
		e.columns = append(e.columns, column(attributePrefix+name))
	}
	if e.columns = append(e.columns, companyName); anyScheduled {
		e.columns = append(e.columns, scheduled)
	}
	if !format.Workbook {
		e.columns = append(e.columns, exactNumbers)
	}
	header := make([]string, len(e.columns))
	for i, c := range e.columns {
		if header[i] = string(c); slices.Contains(dateColumns, c) {
			header[i] = format.WithZone(header[i])
		}
	}
	e.Writer, err = sheet.NewWriter(file, format, "Subscriptions", header...)
	return e, err
}

func (e *sheetExport) add(s *models.Subscription, name string) error {
	texts := map[column]string{
		id: s.GPMID(), market: s.Market, businessID: s.BusinessID, companyKey: s.CompanyKey, offerID: s.Plan.OfferID,
		status: string(s.Settled), location: s.Location, companyName: name, reportStatus: string(s.Report.Told),
		capabilities: listCell(capabilities, s.Plan.Capabilities), outlets: listCell(outlets, s.Plan.Outlets), gateways: listCell(gateways, s.Plan.Gateways),
	}
	maps.DeleteFunc(texts, func(_ column, text string) bool { return text == "" })
	// What has no column, or would not come back from a cell as it was, goes into the one JSON object.
	rest := maps.Clone(s.Attributes)
	for _, name := range e.attributeNames {
		if value, set := rest[name]; set && !strings.ContainsFunc(value, unicode.IsControl) {
			texts[column(attributePrefix+name)] = value
			delete(rest, name)
		}
	}
	if len(rest) > 0 {
		texts[attributes] = asJSON(rest)
	}
	if upcoming := s.Upcoming(); len(upcoming) > 0 {
		texts[scheduled] = asJSON(upcoming)
	}
	exact := maps.Clone(texts)
	if maps.DeleteFunc(exact, func(_ column, text string) bool { return !wouldBeRewritten(text) }); len(exact) > 0 {
		texts[exactNumbers] = asJSON(exact)
	}

	others := map[column]any{version: s.Version, startedAt: s.StartedAt, ceasedAt: s.CeasedAt, erasedAt: s.ErasedAt, reportAt: s.Report.ToldAt}
	cells := make([]any, len(e.columns))
	for i, c := range e.columns {
		switch text, isText := texts[c]; {
		case others[c] != nil:
			cells[i] = others[c]
		case !isText:
			cells[i] = ""
		case c == businessID && mayHaveLostZeros(s.Market, text), slices.Contains(idColumns, c) && strings.ContainsFunc(text, unicode.IsSpace):
			cells[i] = sheet.Vouched(text)
		default:
			cells[i] = sheet.Exact(text)
		}
	}
	return e.Write(cells...)
}
