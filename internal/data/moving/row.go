package moving

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/gpmbridge/gpmbridge/internal/platform/jsontext"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
)

// The limits are those of an order from GPM.
const (
	maxValue   = 256
	maxEntries = 10_000
	// maxVersion is the most that a backend in JavaScript can count from.
	maxVersion = 1 << 52
)

const restoreIt = "take the value from its source again, into a column that is formatted as text"

// A row is one subscription as a file has it. Reading a cell notes what is wrong with it.
type row struct {
	*reading
	line       int
	cells      map[column]cellValue
	attributes map[string]string
	failed     []column
}

type cellValue struct {
	text string
	// asText means that no spreadsheet can have taken it for a number.
	asText bool
}

func (r *reading) newRow(line int) *row {
	return &row{reading: r, line: line, cells: make(map[column]cellValue, len(columns)), attributes: map[string]string{}}
}

// fail keeps the first problem of each cell.
func (w *row) fail(at column, format string, args ...any) {
	if !slices.Contains(w.failed, at) {
		w.failed = append(w.failed, at)
		w.problems.add(w.line, at, format, args...)
	}
}

func (w *row) has(c column) bool { return w.cells[c].text != "" }

func (w *row) value(c column) string {
	w.check(c, w.cells[c])
	return w.cells[c].text
}

func (w *row) check(c column, cell cellValue) {
	switch text := cell.text; {
	case strings.TrimSpace(text) == "":
		w.fail(c, "is empty")
	case utf8.RuneCountInString(text) > maxValue:
		w.fail(c, "%s is longer than the limit of %d characters", quoted(text), maxValue)
	case strings.ContainsFunc(text, unicode.IsControl):
		w.fail(c, "%s has a control character", quoted(text))
	case !cell.asText:
		w.checkForDamage(c, text)
		w.digits.see(w.line, c, text)
	}
}

func (w *row) checkForDamage(c column, text string) {
	if damage := sheet.Damage(text); damage != "" {
		w.fail(c, "%s %s: %s", quoted(text), damage, restoreIt)
	} else if sheet.Reformatted(text) {
		w.fail(c, "%s was formatted as a number: %s", quoted(text), restoreIt)
	}
}

func (w *row) list(c column) (entries []string) {
	cell := w.cells[c]
	var values []cellValue
	if strings.HasPrefix(cell.text, "[") {
		var raws []json.RawMessage
		if json.Unmarshal([]byte(cell.text), &raws) != nil {
			w.fail(c, `begins with [ but is not a JSON array, such as ["M1", "M2"]`)
		}
		for _, raw := range raws {
			var text jsontext.String
			if _ = json.Unmarshal(raw, &text); strings.ContainsRune("{[tfn", rune(raw[0])) { // It takes any JSON.
				w.fail(c, "must be a list of strings")
			}
			values = append(values, cellValue{string(text), raw[0] == '"'})
		}
	} else {
		if !cell.asText {
			w.checkForDamage(c, cell.text) // Before its commas and spaces are taken to part it.
		}
		for _, text := range strings.FieldsFunc(cell.text, partsList) {
			values = append(values, cellValue{text, cell.asText})
		}
	}
	if len(values) > maxEntries {
		w.fail(c, "has more than the limit of 10,000 entries")
		return nil
	}
	for _, value := range values {
		w.check(c, value)
		entries = append(entries, value.text)
	}
	return entries
}

func partsList(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }

// time is nil for an empty cell.
func (w *row) time(c column) *time.Time {
	if !w.has(c) {
		return nil
	}
	text := w.cells[c].text
	moment, err := sheet.ParseTime(text)
	switch {
	case err != nil:
		w.fail(c, "%s %v", quoted(text), err)
	case moment.Year() < 1990:
		w.fail(c, "%s is too long ago to be true: leave it empty if it is not known", quoted(text))
	case moment.After(w.now.Add(24 * time.Hour)): // A day allows for any zone.
		w.fail(c, "%s is in the future", quoted(text))
	default:
		return new(moment.Truncate(time.Microsecond))
	}
	return nil
}

// version is 0 for an empty cell.
func (w *row) version() int64 {
	if !w.has(version) {
		return 0
	}
	text := w.cells[version].text
	whole, decimals, _ := strings.Cut(strings.Replace(text, ",", ".", 1), ".")
	number, err := strconv.ParseInt(whole, 10, 64)
	// Three zeros may as well be thousands.
	if err != nil || number < 0 || number > maxVersion || !slices.Contains([]string{"", "0", "00"}, decimals) {
		w.fail(version, "%s is not a whole number in plain digits", quoted(text))
	}
	return number
}

func (w *row) allAttributes() map[string]string {
	var more jsontext.Strings
	if w.has(attributes) && json.Unmarshal([]byte(w.cells[attributes].text), &more) != nil {
		w.fail(attributes, "is not a JSON object")
	}
	for name, value := range more {
		if own, twice := w.attributes[name]; twice && own != value {
			w.fail(attributes, "gives %s another value than its own column does", quoted(name))
		}
		w.attributes[name] = value
	}
	return w.attributes
}
