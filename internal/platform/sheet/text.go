// Package sheet reads and writes CSV and workbooks as spreadsheets really save and open them.
package sheet

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding"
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
	case bytes.HasPrefix(start, []byte("\xd0\xcf\x11\xe0")):
		return text, errors.New("it is an old .xls workbook, or one with a password: save it as .xlsx, without a password")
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
