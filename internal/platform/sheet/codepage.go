package sheet

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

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
