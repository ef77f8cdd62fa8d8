package moving

import (
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
)

// A spreadsheet that opens a CSV file rewrites what looks like a number: 0042 becomes 42, and 1.50 becomes 1.5.
// So an export repeats such cells in the column exact_numbers, where they are safe, and an import puts them back.

var plainNumber = regexp.MustCompile(`^\d{0,30}([.,]\d{1,15})?([eE]\d{1,2})?$`)

// asNumber is false for more digits than a spreadsheet keeps, whose loss shows by itself.
func asNumber(text string) (float64, bool) {
	if !plainNumber.MatchString(text) || len(strings.TrimLeft(text, "0")) > 15 {
		return 0, false
	}
	number, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return number, err == nil
}

func wouldBeRewritten(text string) bool {
	_, isNumber := asNumber(text)
	return isNumber && (!sheet.IsDigits(text) || sheet.KeptAsText(text))
}

// isSameNumber is false for a cell that a person has changed.
func isSameNumber(cell, original string) bool {
	a, isNumber := asNumber(cell)
	b, wasNumber := asNumber(original)
	// A spreadsheet takes zeros away. Only a person adds one.
	return isNumber && wasNumber && a == b && (cell == original || !sheet.KeptAsText(cell))
}

func (l *layout) exactNumbersIn(line sheet.Row) (originals map[column]string) {
	if i := slices.Index(l.headings, heading{column: exactNumbers}); i >= 0 && i < len(line.Cells) && line.Cells[i] != "" {
		text, _ := sheet.Value(line.Cells[i])
		_ = json.Unmarshal([]byte(text), &originals) // Without them, the cells are checked like any others.
	}
	return originals
}
