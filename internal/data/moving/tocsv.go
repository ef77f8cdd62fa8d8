package moving

import (
	"context"
	"encoding/csv"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const maxAttributeColumns = 200

var fitForHeader = regexp.MustCompile(`^[\pL\pN_][\pL\pN_.-]{0,99}$`)

// csvWriter reads the store once to find the attributes' names, and writes the header.
func csvWriter(ctx context.Context, db *store.Store, file io.Writer) (func(*models.Subscription) error, error) {
	found := map[string]bool{}
	err := db.Tables().Walk(ctx, func(s *models.Subscription) error {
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
	names := slices.Sorted(maps.Keys(found))
	var header []string
	for _, c := range columns {
		header = append(header, string(c))
	}
	for _, name := range names {
		header = append(header, attributePrefix+name)
	}
	if _, err := io.WriteString(file, "\ufeff"); err != nil {
		return nil, err
	}
	out := csv.NewWriter(struct{ io.Writer }{file}) // Hidden, or it would flush the file's own buffer at each row.
	write := func(s *models.Subscription) error { return out.WriteAll([][]string{cellsOf(s, names)}) }
	return write, out.WriteAll([][]string{header})
}

func cellsOf(s *models.Subscription, attributeNames []string) (cells []string) {
	values := map[column]string{
		id: s.GPMID(), market: s.Market, businessID: s.BusinessID, companyKey: s.CompanyKey, offerID: s.Plan.OfferID,
		status: string(s.Settled), location: s.Location, version: strconv.FormatInt(s.Version, 10),
		capabilities: listCell(s.Plan.Capabilities), outlets: listCell(s.Plan.Outlets), gateways: listCell(s.Plan.Gateways),
		startedAt: timeCell(&s.StartedAt), ceasedAt: timeCell(s.CeasedAt), erasedAt: timeCell(s.ErasedAt),
		reportStatus: string(s.Report.Told), reportAt: timeCell(s.Report.ToldAt),
	}
	// What has no column, or would not come back from a cell as it was, goes into the one JSON object.
	rest, own := maps.Clone(s.Attributes), make([]string, len(attributeNames))
	for i, name := range attributeNames {
		if value, set := rest[name]; set && !strings.ContainsFunc(value, unicode.IsControl) {
			own[i] = sheet.Guard(value)
			delete(rest, name)
		}
	}
	if len(rest) > 0 {
		values[attributes] = asJSON(rest)
	}
	for _, c := range columns {
		cell := values[c]
		if cell != "" {
			cell = guarded(c, cell)
		}
		cells = append(cells, cell)
	}
	return append(cells, own...)
}

// guarded also vouches for a business id that an import would suspect of having lost its zeros.
func guarded(c column, value string) string {
	if c == businessID && mayHaveLostZeros(value) {
		return "'" + value
	}
	return sheet.Guard(value)
}

func listCell(entries []string) string {
	needsJSON := func(entry string) bool {
		return strings.ContainsFunc(entry, partsList) || strings.HasPrefix(entry, "[") || sheet.Guard(entry) != entry
	}
	if slices.ContainsFunc(entries, needsJSON) {
		return asJSON(entries)
	}
	return strings.Join(entries, " ")
}

func timeCell(moment *time.Time) string {
	if moment == nil {
		return ""
	}
	return moment.UTC().Format(time.RFC3339Nano)
}
