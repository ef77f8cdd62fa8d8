package sheet

import (
	"bufio"
	"bytes"
)

// headerWithin is how many lines of titles and notes may stand above the header.
const headerWithin = 50

// FindHeader passes over what stands above the header, which is the first line with two known names, and returns a reader
// of the rows below it. The delimiter is whichever gives the most names. It looks no further than text's buffer.
func FindHeader(text *bufio.Reader, known func(name string) bool) (header Row, rows *Reader, found bool) {
	ahead, _ := text.Peek(text.Size())
	for line, offset := 1, 0; line <= headerWithin && offset < len(ahead); line++ {
		rest := ahead[offset:]
		length := bytes.IndexAny(rest, "\r\n") + 1
		if length == 0 {
			length = len(rest)
		} else if bytes.HasPrefix(rest[length-1:], []byte("\r\n")) {
			length++
		}
		if delimiter, names := bestDelimiter(rest[:length], known); names >= 2 {
			_, _ = text.Discard(offset)
			rows = newReader(text, delimiter, line)
			header, err := rows.Read()
			return header, rows, err == nil
		}
		offset += length
	}
	return Row{}, nil, false
}

func bestDelimiter(line []byte, known func(string) bool) (best byte, most int) {
	for _, delimiter := range []byte(",;\t|") {
		row, _ := newReader(bufio.NewReader(bytes.NewReader(line)), delimiter, 0).Read() // What cannot be read has no names.
		names := 0
		for _, cell := range row.Cells {
			if known(cell) {
				names++
			}
		}
		if names > most {
			best, most = delimiter, names
		}
	}
	return best, most
}
