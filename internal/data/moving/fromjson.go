package moving

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/platform/jsontext"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
)

// startOfJSON also finds objects below a stray line, so that the error is about that line.
var startOfJSON = regexp.MustCompile(`^[\s\x{feff}]*(\{|\[\s*[{\]])|\n\{"\w`)

func (r *reading) readJSON(text *bufio.Reader, each func(*row) error) error {
	objects := objectReader{text: text, line: 1}
	for {
		object, line, err := objects.next()
		switch {
		case errors.Is(err, io.EOF):
			if objects.inArray {
				r.problems.add(objects.line, "", "breaks off before the array's closing ], so the file may be cut short")
			}
			return nil
		case errors.Is(err, sheet.ErrLongRow):
			r.problems.add(line, "", "%v", err)
			return nil
		case err != nil:
			return err
		}
		var fields map[string]json.RawMessage
		if err := json.Unmarshal(object, &fields); err != nil || fields == nil {
			// The parser's own words could quote a secret.
			r.problems.add(line, "", "is not a whole JSON object")
			continue
		}
		next := r.newRow(line)
		if bytes.Contains(object, []byte("\ufffd")) {
			next.fail("", "%s", sheet.Damage("\ufffd"))
		}
		next.takeFields("", fields)
		if err := each(next); err != nil {
			return err
		}
	}
}

func (w *row) takeFields(prefix string, fields map[string]json.RawMessage) {
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		raw := fields[name]
		h, understood := w.mapping.heading(prefix + name)
		c := h.column
		var text jsontext.String
		var inner map[string]json.RawMessage
		_ = json.Unmarshal(raw, &text) // It takes any JSON.
		switch {
		case string(raw) == "null" && c != "":
			w.set(h, cellValue{})
		case h.attribute != "":
			w.set(h, cellValue{string(text), true})
		case bare(name) == "lastreport" && json.Unmarshal(raw, &inner) == nil:
			w.takeFields(name, inner)
		case !understood && meantBy(name) != "":
			w.fail(column(quoted(name)), "is not a field: did you mean %s?", meantBy(name))
		case !understood:
			w.ignore(string(quoted(strings.TrimPrefix(prefix+"."+name, "."))))
		case c == "":
		case w.has(c) && sheet.Trim(string(text)) != "":
			w.fail(c, "is given twice")
		case w.has(c):
		case raw[0] == '{' && c != attributes, raw[0] == '[' && c != attributes && c != scheduled && !slices.Contains(listColumns, c), raw[0] == 't', raw[0] == 'f':
			w.fail(c, "has a value of the wrong type")
		default:
			w.set(h, cellValue{sheet.Trim(string(text)), raw[0] == '"'})
		}
	}
}

// An objectReader cuts text into JSON objects: one on each line, or indented, or within an array.
// Unlike a decoder it goes on after a broken one, so that all bad lines are named at once.
type objectReader struct {
	text    *bufio.Reader
	line    int
	last    rune
	inArray bool
}

func (o *objectReader) next() (object []byte, line int, err error) {
	var depth int
	var inString, escaped bool
	for len(object) <= sheet.MaxRowBytes {
		r, _, err := o.text.ReadRune()
		if errors.Is(err, io.EOF) && len(object) > 0 {
			return object, line, nil
		} else if err != nil {
			return nil, line, err
		}
		atLineStart, endsLine := o.last == '\n' || o.last == '\r', r == '\n' || r == '\r'
		if r == '{' && atLineStart && len(object) > 0 {
			return object, line, o.text.UnreadRune()
		}
		if r == '\r' || r == '\n' && o.last != '\r' {
			o.line++
		}
		if o.last = r; len(object) == 0 {
			if line = o.line; strings.ContainsRune("[],", r) || sheet.Trim(string(r)) == "" {
				o.inArray = r == '[' || o.inArray && r != ']'
				continue
			}
		}
		object = append(object, string(r)...)
		switch {
		case endsLine && (inString || depth == 0):
			return object, line, nil
		case escaped:
			escaped = false
		case inString:
			inString, escaped = r != '"', r == '\\'
		case r == '"':
			inString = true
		case r == '{':
			depth++
		case r == '}':
			if depth--; depth <= 0 {
				return object, line, nil
			}
		}
	}
	return nil, line, sheet.ErrLongRow
}
