package moving

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
)

// companyNumberLength is that of a Czech or Slovak company's number, which often begins with a zero.
const companyNumberLength = 8

// digits looks for the damage to numbers that shows only in a column as a whole.
type digits map[column]*digitColumn

type digitColumn struct {
	// keptAsText means that one of its values would not have come through a spreadsheet as a number.
	keptAsText, hasFullLength bool
	rounded, short            []suspect
}

type suspect struct {
	line  int
	value string
}

func (d digits) see(line int, c column, value string) {
	if !sheet.IsDigits(value) {
		return
	}
	if d[c] == nil {
		d[c] = &digitColumn{}
	}
	switch seen := d[c]; {
	case sheet.KeptAsText(value):
		seen.keptAsText = true
	case sheet.MayBeRounded(value) && len(seen.rounded) < maxProblems:
		seen.rounded = append(seen.rounded, suspect{line, value})
	case c != businessID:
	case len(value) == companyNumberLength:
		seen.hasFullLength = true
	case mayHaveLostZeros(value) && len(seen.short) < maxProblems:
		seen.short = append(seen.short, suspect{line, value})
	}
}

func (r *reading) judgeDigits() {
	const ifRight = "; if it is right, put an apostrophe before it"
	for _, c := range slices.Sorted(maps.Keys(r.digits)) {
		seen := r.digits[c]
		if seen.keptAsText {
			continue
		}
		for _, s := range seen.rounded {
			shown := quoted(s.value) + " "
			if strings.HasPrefix(string(c), attributePrefix) {
				shown = "" // It may be a secret.
			}
			r.problems.add(s.line, c, "%slooks rounded, as a spreadsheet keeps 15 digits: %s%s", shown, restoreIt, ifRight)
		}
		if len(seen.short) > 0 && !seen.hasFullLength {
			first := seen.short[0]
			r.note(fmt.Sprintf("Check that business ids such as %s, on line %d, have not lost leading zeros to a spreadsheet.", first.value, first.line))
			continue
		}
		for _, s := range seen.short {
			r.problems.add(s.line, c, "%s seems to have lost leading zeros, as others have %d digits: %s%s", quoted(s.value), companyNumberLength, restoreIt, ifRight)
		}
	}
}

func mayHaveLostZeros(businessID string) bool {
	lacks := companyNumberLength - len(businessID)
	return (lacks == 1 || lacks == 2) && sheet.IsDigits(businessID) && businessID[0] != '0'
}
