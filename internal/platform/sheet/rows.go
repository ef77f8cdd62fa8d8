package sheet

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
)

// MaxRowBytes is the most that one row may hold.
const MaxRowBytes = 4 << 20

// ErrLongRow ends the reading, since where such a row ends cannot be known.
var ErrLongRow = fmt.Errorf("the row is longer than the limit of %d MiB, or a quote in it is never closed", MaxRowBytes>>20)

// A Row is a line of cells, or several lines if a quoted cell has line breaks.
type Row struct {
	Line  int
	Cells []string
	// Flaw, if set, says why the cell at FlawAt cannot be trusted.
	Flaw   string
	FlawAt int
	// Unended means that the file stops in this row, with no line end.
	Unended bool
	// Only a workbook's row has these: why some cells only seem to be empty, and which are date cells.
	CellFlaws map[int]string
	Dates     []int
}

// InOneCell tells whether the first cell seems to hold a whole row.
func (r Row) InOneCell() bool {
	return slices.ContainsFunc([]byte(separators), func(separator byte) bool { return strings.Count(r.Cells[0], string(separator)) >= likelyFilled-1 })
}

// Blank tells whether the row has only separators and space.
func (r Row) Blank() bool {
	return r.Flaw == "" && Trim(strings.Join(r.Cells, "")) == ""
}

// A Reader splits text into rows. encoding/csv would either refuse the bare quotes of a JSON array
// between tabs or, when lazy, let one unclosed quote swallow the rows after it without a word.
type Reader struct {
	text      *bufio.Reader
	separator byte
	line      int
	cell      []byte
}

// newReader reads UTF-8 whose next line has the given number.
func newReader(text *bufio.Reader, separator byte, line int) *Reader {
	return &Reader{text: text, separator: separator, line: line}
}

// All gives the remaining rows, up to the first error.
func (r *Reader) All() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for {
			if row, err := r.Read(); errors.Is(err, io.EOF) || !yield(row, err) || err != nil {
				return
			}
		}
	}
}

// Read returns [io.EOF] after the last row.
func (r *Reader) Read() (Row, error) {
	row := Row{Line: r.line}
	var inQuotes, wasQuoted bool
	r.cell = r.cell[:0]
	for size := 0; size <= MaxRowBytes; size++ {
		b, err := r.next()
		atEnd := errors.Is(err, io.EOF)
		switch {
		case err != nil && (!atEnd || size == 0):
			return row, err
		case inQuotes && atEnd:
			row.Flaw, row.FlawAt = "has a quote that is never closed", len(row.Cells)
			return row, nil
		case inQuotes && b == '"' && !r.skip('"'):
			inQuotes, wasQuoted = false, true
		case inQuotes:
			r.cell = append(r.cell, b)
		case atEnd || b == '\n' || b == r.separator:
			row.Cells, r.cell, wasQuoted = append(row.Cells, string(r.cell)), r.cell[:0], false
			if atEnd || b == '\n' {
				row.Unended = atEnd
				return row, nil
			}
		case wasQuoted && b != ' ' && b != '\t' && row.Flaw == "":
			row.Flaw, row.FlawAt = "goes on after its closing quote: within quotes, write a quote twice", len(row.Cells)
		case wasQuoted:
		case b == '"' && len(bytes.TrimLeft(r.cell, " \t")) == 0:
			inQuotes, r.cell = true, r.cell[:0]
		default:
			r.cell = append(r.cell, b)
		}
	}
	return row, ErrLongRow
}

// next gives every kind of line end as \n.
func (r *Reader) next() (byte, error) {
	b, err := r.text.ReadByte()
	if b == '\r' {
		r.skip('\n')
		b = '\n'
	}
	if b == '\n' {
		r.line++
	}
	return b, err
}

func (r *Reader) skip(b byte) bool {
	next, _ := r.text.Peek(1) // A read that fails will fail again.
	if len(next) == 0 || next[0] != b {
		return false
	}
	_, _ = r.text.Discard(1)
	return true
}
