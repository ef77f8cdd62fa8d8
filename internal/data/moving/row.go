package moving

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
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
	// emptyAttributes are those that the file names, and gives no value.
	emptyAttributes []string
	failed          []column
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

// set takes a cell or a field as the file has it.
func (w *row) set(h heading, cell cellValue) {
	cell.text = w.mapping.value(h.column, cell.text)
	if !cell.asText && (sheet.IsNothing(cell.text) || h.attribute == "" && strings.EqualFold(cell.text, "none")) {
		w.note(fmt.Sprintf("In the column %s, %s is taken to mean no value.", h.column, quoted(cell.text)))
		cell.text = ""
	}
	switch damage := sheet.Damage(cell.text); {
	case h.attribute == "":
		w.cells[h.column] = cell
	case cell.asText:
		w.attributes[h.attribute] = cell.text
	case cell.text == "":
		w.emptyAttributes = append(w.emptyAttributes, h.attribute)
	case damage != "":
		w.fail(h.column, "%s: %s", damage, restoreIt) // The value may be a secret.
	default:
		w.digits.see(w.line, h.column, cell.text)
		w.attributes[h.attribute] = cell.text
	}
}

func (w *row) fillDefaults() {
	for h, value := range w.mapping.defaults {
		if _, set := w.attributes[h.attribute]; !set && !w.has(h.column) {
			w.set(h, cellValue{value, true})
		}
	}
}

// withoutInvisible drops the marks that come along with text that is copied from a page or a mail.
func withoutInvisible(text string) string {
	return strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII && unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point) {
			return -1
		}
		return r
	}, text)
}

func (w *row) value(c column) string {
	cell := w.cells[c]
	if cell.text = withoutInvisible(cell.text); !cell.asText {
		cell.text = sheet.Trim(cell.text)
	}
	w.cells[c] = cell
	w.check(c, cell)
	return cell.text
}

// identifier is a value that has no space, unless the file vouches for it.
func (w *row) identifier(c column) string {
	if rest, found := strings.CutPrefix(w.cells[c].text, "'"); found && !w.cells[c].asText && strings.ContainsFunc(rest, unicode.IsSpace) {
		w.cells[c] = cellValue{rest, true}
	}
	text := w.value(c)
	switch {
	case w.cells[c].asText:
	case strings.ContainsFunc(text, unicode.IsSpace):
		w.fail(c, "%s has a space in it: take that out or, if it is right, put an apostrophe before the value", quoted(text))
	case text != unwrap(text, `""`, "''"):
		w.fail(c, "%s has quotes around it: take them out", quoted(text))
	}
	return text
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

// time is nil for an empty cell.
func (w *row) time(c column) *time.Time {
	if !w.has(c) {
		return nil
	}
	text := withoutInvisible(w.cells[c].text)
	moment, err := sheet.ParseTime(text, cmp.Or(w.zones[c], w.Zone), w.dateOrders[c])
	w.ordersSeen[c] |= sheet.OrderOf(text)
	if errors.Is(err, sheet.ErrAmbiguous) {
		w.unordered[c] = true
	}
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
	var more map[string]json.RawMessage
	// PHP writes an empty object as [].
	if w.has(attributes) && w.cells[attributes].text != "[]" && json.Unmarshal([]byte(w.cells[attributes].text), &more) != nil {
		w.fail(attributes, "is not a JSON object")
	}
	for name, raw := range more {
		var text jsontext.String
		if _ = json.Unmarshal(raw, &text); string(raw) == "null" { // It takes any JSON.
			w.emptyAttributes = append(w.emptyAttributes, name)
			continue
		}
		value := string(text)
		if own, twice := w.attributes[name]; twice && own != value {
			w.fail(attributes, "gives %s another value than its own column does", quoted(name))
		}
		w.attributes[name] = value
	}
	return w.attributes
}
