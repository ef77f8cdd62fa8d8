package moving

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
)

// companyNumberLength is that of a Czech or Slovak company's number, which often begins with zeros.
const companyNumberLength = 8

// digits looks for the damage to numbers that shows only in a column as a whole.
type digits struct {
	// keptAsText has the columns in which a value would not have come through a spreadsheet as a number.
	keptAsText map[column]bool
	rounded    map[column][]suspect
	// short and hasFullLength are about Czech and Slovak business ids.
	short         []suspect
	hasFullLength bool
}

type suspect struct {
	line  int
	value string
}

func (d *digits) see(line int, c column, value string) {
	switch {
	case sheet.KeptAsText(value):
		d.keptAsText[c] = true
	case sheet.MayBeRounded(value):
		d.rounded[c] = append(d.rounded[c], suspect{line, value})
	}
}

func (d *digits) seeBusinessID(line int, marketCode string, cell cellValue) {
	switch {
	case hasCompanyNumbers(marketCode) && len(cell.text) == companyNumberLength:
		d.hasFullLength = true
	case mayHaveLostZeros(marketCode, cell.text) && !cell.asText:
		d.short = append(d.short, suspect{line, cell.text})
	}
}

func (r *reading) judgeDigits() {
	const ifRight = "; if it is right, put an apostrophe before it"
	for _, c := range slices.Sorted(maps.Keys(r.digits.rounded)) {
		for _, s := range r.digits.rounded[c] {
			const rounded = "looks rounded, as a spreadsheet keeps 15 digits: " + restoreIt + ifRight
			switch {
			case r.digits.keptAsText[c]:
			case strings.HasPrefix(string(c), attributePrefix): // The value may be a secret.
				r.problems.add(s.line, c, rounded)
			default:
				r.problems.add(s.line, c, "%s "+rounded, quoted(s.value))
			}
		}
	}
	if short := r.digits.short; len(short) > 0 && !r.digits.hasFullLength {
		r.note(fmt.Sprintf("Check that business ids such as %s, on line %d, have not lost leading zeros to a spreadsheet.", short[0].value, short[0].line))
		return
	}
	for _, s := range r.digits.short {
		r.problems.add(s.line, businessID, "%s seems to have lost leading zeros, as a Czech or Slovak one has 8 digits: give the column the number format 00000000"+ifRight, quoted(s.value))
	}
}

// hasCompanyNumbers is false for the markets whose business ids may be short by right, such as Romania.
func hasCompanyNumbers(marketCode string) bool { return marketCode == "CZ" || marketCode == "SK" }

func mayHaveLostZeros(marketCode, businessID string) bool {
	return hasCompanyNumbers(marketCode) && len(businessID) < companyNumberLength && sheet.IsDigits(businessID) && businessID[0] != '0'
}
