// Package csvtext makes other people's text fit for a spreadsheet.
package csvtext

import (
	"strings"
	"unicode"

	"github.com/gpmbridge/gpmbridge/models"
)

// Mark begins a file, since Excel needs it to read UTF-8.
const Mark = "\ufeff"

// Row returns cells that no spreadsheet will run.
func Row(cells ...string) []string {
	row := make([]string, len(cells))
	for i, cell := range cells {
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
