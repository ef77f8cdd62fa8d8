package moving

import (
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
)

// A layout is what a sheet's header says.
type layout struct {
	header sheet.Row
	// headings has an empty one for a column that is ignored.
	headings []heading
	// hasShortRows means that the program which wrote the file leaves out a row's last cells when they are empty.
	hasShortRows bool
}

// readSheet reads the rows of CSV or of a workbook.
func (r *reading) readSheet(header sheet.Row, rows iter.Seq2[sheet.Row, error], each func(*row) error) error {
	l := r.readHeader(header)
	if r.problems.count() > 0 {
		return nil
	}
	for line, err := range rows {
		switch {
		case errors.Is(err, sheet.ErrLongRow):
			r.problems.add(line.Line, "", "%v", err)
			return nil
		case err != nil:
			return err
		case line.Blank(), slices.EqualFunc(line.Cells, header.Cells, func(a, b string) bool { return sheet.Trim(a) == sheet.Trim(b) }):
			continue
		}
		if next := r.rowOf(line, l); next != nil {
			if err := each(next); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *reading) readHeader(header sheet.Row) *layout {
	l := &layout{header: header}
	var unknown []string
	for i, name := range header.Cells {
		name = sheet.Trim(name)
		h, understood := r.mapping.heading(name)
		switch {
		case h.column != "" && l.has(h.column):
			r.problems.add(header.Line, h.column, "is in the header twice")
		case !understood && name != "":
			unknown = append(unknown, name)
		case name == "" && sheet.Trim(strings.Join(header.Cells[i:], "")) == "":
			continue // Only separators are left.
		}
		l.headings, r.zones[h.column] = append(l.headings, h), h.zone
	}
	for _, c := range required {
		if _, filled := r.mapping.defaults[heading{column: c}]; !l.has(c) && !filled {
			r.problems.add(header.Line, c, "is not in the header")
		}
	}
	for _, name := range unknown {
		r.checkUnknown(l, name)
	}
	if r.problems.count() > 0 {
		for _, name := range unknown {
			r.suggestColumn(name)
		}
		for _, c := range []column{market, offerID, status} { // These may be the same in every row.
			if _, filled := r.mapping.defaults[heading{column: c}]; !l.has(c) && !filled {
				r.suggestDefault(c)
			}
		}
	}
	return l
}

func (l *layout) has(c column) bool {
	return slices.ContainsFunc(l.headings, func(h heading) bool { return h.column == c })
}

// checkUnknown refuses a header whose column was surely meant to be read.
func (r *reading) checkUnknown(l *layout, name string) {
	at := column(quoted(name))
	switch meant := meantBy(name); {
	case bare(name) == "outletcount" && !l.has(outlets):
		r.problems.add(l.header.Line, at, "shows that this is the console's list, which has no outlets, gateways or attributes: make the file with gpmbridge export")
	case meant != "" && !l.has(meant):
		r.problems.add(l.header.Line, at, "is not a column: did you mean %s?", meant)
	case strings.HasPrefix(bare(name), "attribute"):
		r.problems.add(l.header.Line, at, "is not a column: an attribute's is written %sNAME", attributePrefix)
	}
	r.ignore(string(quoted(name)))
}

// at names a cell's column for a person.
func (l *layout) at(i int) column {
	if i < len(l.headings) && l.headings[i].column != "" {
		return l.headings[i].column
	}
	return column(strconv.Itoa(i + 1))
}

// rowOf returns nil for a line that is not to be read as a subscription.
func (r *reading) rowOf(line sheet.Row, l *layout) *row {
	if !r.checkShape(line, l) {
		return nil
	}
	next, exact := r.newRow(line.Line), l.exactNumbersIn(line)
	for i, h := range l.headings {
		var cell cellValue
		if i < len(line.Cells) {
			cell.text, cell.asText = sheet.Value(line.Cells[i])
		}
		if original, kept := exact[h.column]; kept && !cell.asText && isSameNumber(cell.text, original) {
			cell = cellValue{original, true}
		}
		switch {
		case h.column == "" && cell.text != "" && sheet.Trim(l.header.Cells[i]) == "":
			r.ignore(fmt.Sprintf("column %d, which has no header", i+1))
		case h.column == "":
		case line.CellFlaws[i] != "":
			next.fail(h.column, "%s", line.CellFlaws[i])
		case slices.Contains(line.Dates, i) && h.attribute == "" && !slices.Contains(dateColumns, h.column):
			next.fail(h.column, "%s is a date cell: %s", quoted(cell.text), restoreIt)
		default:
			next.set(h, cell)
		}
	}
	if next.isTotals(line) {
		return nil
	}
	return next
}

// checkShape tells whether a line's cells can be told apart.
func (r *reading) checkShape(line sheet.Row, l *layout) bool {
	width := len(l.headings)
	past := slices.IndexFunc(line.Cells[min(width, len(line.Cells)):], func(cell string) bool { return sheet.Trim(cell) != "" })
	short := r.from.sheet == nil && len(line.Cells) < width // A workbook has no cell where there is no value.
	switch {
	case line.Flaw != "":
		r.problems.add(line.Line, l.at(line.FlawAt), "%s", line.Flaw)
	case short && line.InOneCell():
		r.problems.add(line.Line, "", "has its values in one cell, as if it was saved with another separator than the header")
	case short && line.Unended && !l.hasShortRows && !hasTotalsLabel(line):
		r.problems.add(line.Line, "", "breaks off after %d of %d cells, so the file may be cut short: copy it again, or complete the row", len(line.Cells), width)
	case past >= 0 && r.from.sheet == nil:
		r.problems.add(line.Line, l.at(width+past), "is past the header's last column: put quotes around a cell that holds the separator")
	default:
		if past >= 0 {
			r.ignore(fmt.Sprintf("column %d, which has no header", width+past+1))
		}
		if short && !l.hasShortRows && !hasTotalsLabel(line) {
			l.hasShortRows = true
			r.note(fmt.Sprintf("Line %d is the first with fewer cells than the header. The missing ones are taken as empty.", line.Line))
		}
		if line.Unended && sheet.Trim(line.Cells[len(line.Cells)-1]) != "" {
			r.note(fmt.Sprintf("The file ends in line %d without a line end. Check that this row is whole.", line.Line))
		}
		return true
	}
	return false
}

var totalsLabel = regexp.MustCompile(`^((grand |sub)?totals?|sum|count|celkem|celkovy|(mezi)?soucet|pocet|spolu|celkom|sucet|suma|summe|gesamt\pL*|ergebnis)\b`)

func hasTotalsLabel(line sheet.Row) bool {
	return slices.ContainsFunc(line.Cells, func(cell string) bool { return totalsLabel.MatchString(tables.Plain(cell)) })
}

// isTotals passes over a row that says it adds the others up, and refuses one that only looks so.
func (w *row) isTotals(line sheet.Row) bool {
	isWord := func(c column) bool {
		return w.has(c) && !sheet.IsDigits(w.cells[c].text) && !totalsLabel.MatchString(tables.Plain(w.cells[c].text))
	}
	switch {
	case isWord(status) || isWord(offerID) || isWord(market) || w.has(id) && w.has(businessID) && w.has(companyKey):
		return false
	case hasTotalsLabel(line):
		w.note(fmt.Sprintf("Line %d is a row of totals, and is passed over.", w.line))
	default:
		w.fail("", "has no market, offer or status: if it is a row of totals or a remark, delete it")
	}
	return true
}
