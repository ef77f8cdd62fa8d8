// Package sheet reads and writes CSV as spreadsheets really save and open it.
package sheet

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/ianaindex"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// A Text is what a first look at a file shows.
type Text struct {
	Encoding encoding.Encoding
	// CodePage names the encoding, if the file does not mark it and it is not UTF-8.
	CodePage string
	Lines    int
}

// Survey reads a file once, to count its lines and to tell its encoding, unless named gives that.
func Survey(file io.Reader, named string) (text Text, err error) {
	raw := bufio.NewReaderSize(file, 64<<10)
	start, _ := raw.Peek(4) // A read that fails will fail again.
	switch {
	case bytes.HasPrefix(start, []byte("PK\x03\x04")), bytes.HasPrefix(start, []byte("\xd0\xcf\x11\xe0")):
		return text, errors.New("it is a workbook or an archive: save the sheet as CSV")
	case bytes.HasPrefix(start, []byte("\x1f\x8b")):
		return text, errors.New("it is compressed: unpack it first")
	}
	if text.Encoding = marked(start); text.Encoding == nil && named != "" {
		if text.Encoding, err = ianaindex.IANA.Encoding(strings.Replace(strings.ToLower(named), "cp125", "windows-125", 1)); err != nil || text.Encoding == nil {
			return text, fmt.Errorf("%q is not an encoding: try windows-1250, iso-8859-2, cp852 or windows-1252", named)
		}
	}
	if text.Encoding != nil {
		raw = bufio.NewReader(text.Encoding.NewDecoder().Reader(raw))
	}
	found, err := takeCensus(raw)
	if text.Lines = found.lines; err != nil || text.Encoding != nil {
		return text, err
	}
	if found.firstForeign == 0 {
		text.Encoding = utf.UTF8
		return text, nil
	}
	page, err := found.codePage()
	if err == nil {
		text.Encoding, text.CodePage = page, page.String()
	}
	return text, err
}

// marked tells an encoding by its byte-order mark, or UTF-16 by the zero beside a first ASCII letter.
func marked(start []byte) encoding.Encoding {
	switch text := string(start); {
	case len(text) < 2:
		return nil
	case strings.HasPrefix(text, "\xef\xbb\xbf"):
		return utf.UTF8BOM
	case text == "\xff\xfe\x00\x00", text == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case text[:2] == "\xff\xfe", text[1] == 0:
		return utf.UTF16(utf.LittleEndian, utf.UseBOM)
	case text[:2] == "\xfe\xff", text[0] == 0:
		return utf.UTF16(utf.BigEndian, utf.UseBOM)
	}
	return nil
}

// A census is of the bytes that are not UTF-8.
type census struct {
	lines, firstForeign int
	foreign             [256]bool
	// spaceInWord is a byte A0 between letters: a fixed space in most code pages, but á in that of DOS.
	spaceInWord bool
	// Some pairs of letters in a code page happen to be UTF-8 too, but not most.
	wide, stray int
}

func takeCensus(text *bufio.Reader) (c census, err error) {
	var last rune
	for c.lines = 1; ; {
		r, size, err := text.ReadRune()
		switch {
		case errors.Is(err, io.EOF):
			return c, nil
		case err != nil:
			return c, err
		case r == 0:
			return c, fmt.Errorf("line %d is not text: save the file as CSV or JSON Lines, in UTF-8", c.lines)
		case r == '\r', r == '\n' && last != '\r':
			c.lines++
		case r == utf8.RuneError && size == 1:
			_ = text.UnreadRune()
			b, _ := text.ReadByte() // It has just been read.
			next, _ := text.Peek(1)
			c.spaceInWord = c.spaceInWord || b == 0xa0 && unicode.IsLower(last) && len(next) == 1 && unicode.IsLower(rune(next[0]))
			if c.foreign[b], c.stray = true, c.stray+1; c.firstForeign == 0 {
				c.firstForeign = c.lines
			}
		case size > 1:
			c.wide++
		}
		last = r
	}
}

// expected is what is written in GPM's markets, beyond ASCII.
const expected = "áäăâčďéěëíîĺľňóôöőŕřšşťţúůüűýžß\u00a0–—„“”‘’…€§°"

// codePage is the one in which the foreign bytes make sense, unless they make another sense in another.
func (c census) codePage() (*charmap.Charmap, error) {
	const remedy = "save the file as UTF-8, or name its encoding with --encoding (windows-1250, iso-8859-2, cp852, windows-1252)"
	if c.wide > c.stray {
		return nil, fmt.Errorf("line %d is not UTF-8, though other lines are: retype its accented letters", c.firstForeign)
	}
	windows, iso := c.readIn(charmap.Windows1250), c.readIn(charmap.ISO8859_2)
	switch {
	case c.spaceInWord, windows == "" && iso == "":
		return nil, fmt.Errorf("line %d is not UTF-8, and its code page cannot be told: %s", c.firstForeign, remedy)
	case windows == "":
		return charmap.ISO8859_2, nil
	case iso != "" && iso != windows:
		return nil, fmt.Errorf("line %d is not UTF-8, and the file's letters could be %s or %s: %s", c.firstForeign, windows, iso, remedy)
	}
	return charmap.Windows1250, nil
}

// readIn gives the foreign bytes as a code page has them, or nothing if one of them is not expected.
func (c census) readIn(page *charmap.Charmap) string {
	var letters []rune
	for b, occurs := range c.foreign {
		if !occurs {
			continue
		}
		letter := page.DecodeByte(byte(b))
		if !strings.ContainsRune(expected, unicode.ToLower(letter)) {
			return ""
		}
		letters = append(letters, letter)
	}
	return string(letters)
}
