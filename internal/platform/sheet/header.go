package sheet

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strings"
)

const (
	// headerWithin is how many lines of titles, filters and notes may stand above the header.
	headerWithin = 50
	// A line with so many known names is surely a header, and one with so many cells is likely to be.
	surelyKnown, likelyFilled = 3, 5
	separators                = ",;\t|"
)

var (
	// ErrNoHeader means that no line near the top can be one.
	ErrNoHeader = errors.New("it has no header")
	errResaved  = errors.New("it was opened and saved again with another separator, which has damaged its rows: " +
		"take the original file, or choose the right separator when you open it")
)

// A candidate is a line that may be the header.
type candidate struct {
	known, filled int
	// hasLabel means a cell such as "Market:", as a line of filters has.
	hasLabel bool
}

func candidateOf(cells []string, known func(string) bool) (c candidate) {
	for _, cell := range cells {
		if cell = Trim(cell); cell == "" {
			continue
		}
		c.filled++
		c.hasLabel = c.hasLabel || strings.HasSuffix(cell, ":")
		if known(cell) {
			c.known++
		}
	}
	return c
}

func (c candidate) isSure() bool {
	return c.known >= surelyKnown && (!c.hasLabel || c.known >= likelyFilled)
}

// chooseHeader takes the line with the most known names. A header in other words is told by its width. It returns -1 for none.
func chooseHeader(lines []candidate) int {
	best := -1
	for i, c := range lines {
		if c.isSure() && (best < 0 || c.known > lines[best].known) {
			best = i
		}
	}
	if best < 0 {
		best = slices.IndexFunc(lines, func(c candidate) bool {
			return !c.hasLabel && (c.filled >= likelyFilled || c.known >= 2 && c.filled == c.known)
		})
	}
	return best
}

// FindHeader passes over what stands above the header, and returns a reader of the rows below it.
// The separator is whichever gives the most known names. It looks no further than text's buffer.
func FindHeader(text *bufio.Reader, known func(name string) bool) (header Row, rows *Reader, err error) {
	ahead, _ := text.Peek(text.Size())
	var lines []candidate
	var offsets []int
	var chosen []byte
	var quotedWhole bool
	for offset := 0; len(lines) < headerWithin && offset < len(ahead); {
		line := firstLine(ahead[offset:])
		separator, c := bestSeparator(line, known)
		_, unquoted := bestSeparator(bytes.ReplaceAll(line, []byte(`"`), nil), known)
		quotedWhole = quotedWhole || unquoted.isSure() && !c.isSure()
		lines, offsets, chosen, offset = append(lines, c), append(offsets, offset), append(chosen, separator), offset+len(line)
	}
	i := chooseHeader(lines)
	switch {
	case quotedWhole && (i < 0 || !lines[i].isSure()):
		return header, nil, errResaved
	case i < 0:
		return header, nil, ErrNoHeader
	}
	_, _ = text.Discard(offsets[i])
	rows = newReader(text, chosen[i], i+1)
	if header, err = rows.Read(); err != nil {
		return header, nil, err
	}
	// A spreadsheet that split the lines elsewhere pads each with its own separator.
	if last := strings.Join(header.Cells[max(0, len(header.Cells)-1):], ""); strings.TrimRight(last, ",;") != last {
		return header, nil, errResaved
	}
	return header, rows, nil
}

// firstLine includes the line's end.
func firstLine(text []byte) []byte {
	end := bytes.IndexAny(text, "\r\n")
	switch {
	case end < 0:
		return text
	case bytes.HasPrefix(text[end:], []byte("\r\n")):
		return text[:end+2]
	}
	return text[:end+1]
}

func bestSeparator(line []byte, known func(string) bool) (separator byte, best candidate) {
	separator = separators[0]
	for _, each := range []byte(separators) {
		row, _ := newReader(bufio.NewReader(bytes.NewReader(line)), each, 0).Read() // What cannot be read has no names.
		if c := candidateOf(row.Cells, known); cmp.Or(cmp.Compare(c.known, best.known), cmp.Compare(c.filled, best.filled)) > 0 {
			separator, best = each, c
		}
	}
	return separator, best
}
