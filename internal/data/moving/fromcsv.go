package moving

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
)

var errNoHeader = errors.New("it has no header: a CSV file needs a line with id, market, business_id, company_key, offer_id and status, and JSON Lines begin with {")

// A heading says where a sheet's column goes. One that goes nowhere is ignored.
type heading struct {
	column    column
	attribute string
}

func (r *reading) readCSV(text *bufio.Reader, each func(*row) error) error {
	header, rows, found := sheet.FindHeader(text, func(name string) bool { return byName[bare(name)] != "" })
	if !found {
		return errNoHeader
	}
	headings := r.readHeader(header)
	if r.problems.count() > 0 {
		return nil
	}
	for {
		line, err := rows.Read()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, sheet.ErrLongRow):
			r.problems.add(line.Line, "", "%v", err)
			return nil
		case err != nil:
			return err
		case line.Blank(), slices.EqualFunc(line.Cells, header.Cells, func(a, b string) bool { return sheet.Trim(a) == sheet.Trim(b) }):
			continue
		}
		if next := r.rowOf(line, headings); next != nil {
			if err := each(next); err != nil {
				return err
			}
		}
	}
}

func (r *reading) readHeader(header sheet.Row) (headings []heading) {
	var unknown []string
	for i, name := range header.Cells {
		h := heading{column: byName[bare(name)]}
		if attribute, found := attributeIn(name); found {
			h = heading{column(attributePrefix + attribute), attribute}
		}
		switch name = sheet.Trim(name); {
		case h.column != "" && slices.Contains(headings, h):
			r.problems.add(header.Line, h.column, "is in the header twice")
		case h.column == "" && name != "":
			unknown = append(unknown, name)
		case h.column == "" && sheet.Trim(strings.Join(header.Cells[i:], "")) == "":
			continue // Only delimiters are left.
		}
		headings = append(headings, h)
	}
	has := func(c column) bool { return slices.Contains(headings, heading{column: c}) }
	for _, c := range required {
		if !has(c) {
			r.problems.add(header.Line, c, "is not in the header")
		}
	}
	for _, name := range unknown {
		// A second import could not make up for a column that the first had passed over.
		if meant := meantBy(name); meant != "" && !has(meant) {
			r.problems.add(header.Line, column(quoted(name)), "is not a column: did you mean %s?", meant)
		} else if strings.HasPrefix(bare(name), "attribute") {
			r.problems.add(header.Line, column(quoted(name)), "is not a column: an attribute's is written %sNAME", attributePrefix)
		}
		r.note(fmt.Sprintf("The column %s is ignored. To keep it, call it %sNAME.", quoted(name), attributePrefix))
	}
	return headings
}

// rowOf returns nil for a line whose cells cannot be told apart.
func (r *reading) rowOf(line sheet.Row, headings []heading) *row {
	at := func(i int) column {
		if i < len(headings) && headings[i].column != "" {
			return headings[i].column
		}
		return column(strconv.Itoa(i + 1))
	}
	if line.Flaw != "" {
		r.problems.add(line.Line, at(line.FlawAt), "%s", line.Flaw)
		return nil
	}
	next := r.newRow(line.Line)
	for i, cell := range line.Cells {
		value, asText := sheet.Value(cell)
		switch {
		case value == "" && !asText:
		case i >= len(headings):
			r.problems.add(line.Line, at(i), "is past the header's last column: put quotes around a cell that holds the delimiter")
			return nil
		case headings[i].attribute != "":
			if damage := sheet.Damage(value); damage != "" && !asText {
				next.fail(at(i), "%s: %s", damage, restoreIt) // The value may be a secret.
			} else if !asText {
				r.digits.see(line.Line, at(i), value)
			}
			next.attributes[headings[i].attribute] = value
		case headings[i].column != "":
			next.cells[headings[i].column] = cellValue{value, asText}
		}
	}
	return next
}
