package moving

import (
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/platform/jsontext"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
)

var (
	// listMarks could separate two values or be part of one.
	listMarks = regexp.MustCompile(`[/\\+&:=<>"'„“”‘’{}()\[\]–—…*?]|\.\.`)
	// A spreadsheet with a decimal comma takes two MIDs for one number, and keeps 15 digits of it.
	roundedPair  = regexp.MustCompile(`^(\d{6,})[.,](\d+)$`)
	conjunctions = []string{"a", "and", "und", "si", "și", "až", "az", "to", "bis", "-"}

	errListMark   = errors.New(`has a mark or a word that may or may not separate values: use commas, or a JSON array such as ["M1", "M2"]`)
	errListSpaces = errors.New(`has both spaces and other marks between its values: use one kind, or a JSON array such as ["M 1", "M 2"]`)
	errListNumber = errors.New("looks like a list that a spreadsheet took for a decimal number: " + restoreIt)
)

func (w *row) list(c column) (entries []string) {
	cell := w.cells[c]
	cell.text = withoutInvisible(cell.text)
	values, isJSON := w.jsonList(c, cell.text)
	if !isJSON {
		if !cell.asText {
			w.checkForDamage(c, cell.text) // Before its commas and spaces are taken to separate it.
		}
		texts, err := splitList(c, cell.text)
		if err != nil {
			w.fail(c, "%s %v", quoted(cell.text), err)
		}
		for _, text := range texts {
			values = append(values, cellValue{text, cell.asText})
		}
	}
	if len(values) > maxEntries {
		w.fail(c, "has more than the limit of 10,000 entries")
		return nil
	}
	for _, value := range values {
		value.text = w.mapping.value(c, value.text)
		w.check(c, value)
		entries = append(entries, value.text)
	}
	return entries
}

func (w *row) jsonList(c column, text string) (values []cellValue, isJSON bool) {
	var raws []json.RawMessage
	if !strings.HasPrefix(text, "[") || json.Unmarshal([]byte(text), &raws) != nil {
		return nil, false
	}
	for _, raw := range raws {
		var entry jsontext.String
		if _ = json.Unmarshal(raw, &entry); strings.ContainsRune("{[tfn", rune(raw[0])) { // It takes any JSON.
			w.fail(c, "must be a list of strings")
		}
		values = append(values, cellValue{withoutInvisible(string(entry)), raw[0] == '"'})
	}
	return values, true
}

// splitList also reads a list in brackets, as PostgreSQL and Python write one.
func splitList(c column, text string) (entries []string, err error) {
	if pair := roundedPair.FindStringSubmatch(text); pair != nil && len(pair[2]) < len(pair[1]) && len(text) <= 16 {
		return nil, errListNumber
	}
	pieces := strings.FieldsFunc(unwrap(text, "{}", "[]", "()"), func(r rune) bool { return strings.ContainsRune(",;|•·，；、", r) })
	for _, piece := range pieces {
		words := strings.Fields(piece)
		for i, word := range words {
			word = unwrap(word, `""`, "''")
			judged := word
			if c == capabilities { // Vendors name these themselves, as in reports:read.
				judged = strings.NewReplacer(":", "", "/", "").Replace(word)
			}
			switch {
			case listMarks.MatchString(judged) && !sheet.IsNothing(word), 0 < i && i < len(words)-1 && slices.Contains(conjunctions, word):
				return nil, errListMark
			case word != "" && !sheet.IsNothing(word):
				entries = append(entries, word)
			}
		}
		if len(pieces) > 1 && len(words) > 1 && strings.Contains(strings.TrimSpace(piece), " ") {
			return nil, errListSpaces
		}
	}
	return entries, nil
}

// unwrap drops a pair of marks from the two ends of a text.
func unwrap(text string, pairs ...string) string {
	for _, pair := range pairs {
		if len(text) >= 2 && text[0] == pair[0] && text[len(text)-1] == pair[1] {
			return text[1 : len(text)-1]
		}
	}
	return text
}

// listCell is a JSON array wherever plain words would not be read back the same.
func listCell(c column, entries []string) string {
	plain := strings.Join(entries, " ")
	if len(entries) == 0 {
		return ""
	}
	back, err := splitList(c, plain)
	if err != nil || !slices.Equal(back, entries) || strings.EqualFold(plain, "none") || slices.ContainsFunc(entries, func(entry string) bool { return sheet.Guard(entry) != entry }) {
		return asJSON(entries)
	}
	return plain
}
