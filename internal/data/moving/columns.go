package moving

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
)

// A column is also a field of a JSON line.
type column string

const (
	id           column = "id"
	market       column = "market"
	businessID   column = "business_id"
	companyKey   column = "company_key"
	offerID      column = "offer_id"
	status       column = "status"
	location     column = "location"
	capabilities column = "capabilities"
	outlets      column = "outlets"
	gateways     column = "gateways"
	version      column = "version"
	startedAt    column = "started_at"
	ceasedAt     column = "ceased_at"
	erasedAt     column = "erased_at"
	reportStatus column = "last_report.status"
	reportAt     column = "last_report.at"
	// attributes holds a JSON object. A sheet can also have a column for each attribute.
	attributes  column = "attributes"
	companyName column = "company_name"
	// scheduled holds a JSON list.
	scheduled column = "scheduled"
	// exactNumbers is what an export adds to CSV: see numbers.go.
	exactNumbers column = "exact_numbers"
)

const attributePrefix = "attributes."

var (
	required = []column{id, market, businessID, companyKey, offerID, status}
	columns  = append(slices.Clone(required),
		location, capabilities, outlets, gateways, version, startedAt, ceasedAt, erasedAt, reportStatus, reportAt, attributes, companyName, scheduled, exactNumbers)
	idColumns   = []column{id, businessID, companyKey, offerID}
	listColumns = []column{capabilities, outlets, gateways}
	dateColumns = []column{startedAt, ceasedAt, erasedAt, reportAt}

	byName = func() map[string]column {
		names := map[string]column{"subscriptionid": id, "customerkey": companyKey, "capability": capabilities}
		for _, c := range columns {
			names[bare(string(c))] = c
		}
		return names
	}()
)

func columnNames() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(columns[:slices.Index(columns, erasedAt)]), "[]"), " ", ", ") + ", " + string(companyName)
}

// A heading says where a sheet's column goes. One that goes nowhere is ignored.
type heading struct {
	column    column
	attribute string
	// zone is set by a header such as "started_at (Europe/Prague)".
	zone *time.Location
}

var withZone = regexp.MustCompile(`^(.+)\(([\w/+-]+)\)$`)

func headingOf(header string) heading {
	if attribute, found := attributeIn(header); found {
		return heading{column: column(attributePrefix + attribute), attribute: attribute}
	}
	if parts := withZone.FindStringSubmatch(header); parts != nil && slices.Contains(dateColumns, byName[bare(parts[1])]) {
		if zone, err := calendar.Zone(parts[2]); err == nil {
			return heading{column: byName[bare(parts[1])], zone: zone}
		}
	}
	return heading{column: byName[bare(header)]}
}

// bare is a name without letter case, spaces or punctuation.
func bare(name string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, name)
}

// attributeIn gives the attribute that a header names. Its letter case counts, unless that of the whole header was changed.
func attributeIn(header string) (name string, found bool) {
	prefix, name, found := strings.Cut(sheet.Trim(header), ".")
	prefix, name = sheet.Trim(prefix), sheet.Trim(name)
	if !found || name == "" || bare(prefix) != "attributes" && bare(prefix) != "attribute" {
		return "", false
	}
	words := strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) })
	camel := slices.ContainsFunc(words, func(word string) bool {
		rest := string([]rune(word)[1:])
		return rest != strings.ToLower(rest)
	})
	if prefix == strings.ToUpper(prefix) && name == strings.ToUpper(name) || prefix != strings.ToLower(prefix) && !camel {
		name = strings.ToLower(name)
	}
	return name, true
}

// meantBy is the column that a name misses by a slip of the hand, if any.
func meantBy(name string) column {
	name = bare(name)
	for _, c := range columns {
		if known := bare(string(c)); len(known) > 5 && oneSlipApart(name, known) {
			return c
		}
	}
	return ""
}

// oneSlipApart allows for a letter too many, too few or wrong, or two in each other's place.
func oneSlipApart(a, b string) bool {
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return len(a) <= 1 && len(b) <= 1 || len(a) == 2 && len(b) == 2 && a[0] == b[1] && a[1] == b[0]
}
