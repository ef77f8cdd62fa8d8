package moving

import (
	"errors"
	"fmt"
	"os"

	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
)

// The limits of a file.
const (
	maxFileBytes = 1 << 30
	maxRows      = 1_000_000
	// Headers and titles come on top of the rows.
	maxLines = maxRows + 100
)

// A source is a file that is fit to be read, any number of times.
type source struct {
	file  *os.File
	size  int64
	lines int
	// text is for CSV and JSON, and the other two for a workbook.
	text  sheet.Text
	book  *sheet.Workbook
	sheet *sheet.Sheet
	notes []string
}

func openSource(path string, options Options, m mapping) (*source, error) {
	// Looked at first, since opening a pipe waits for its writer.
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, errors.New("it is not a plain file, which is needed because it is read more than once")
	case info.Size() > maxFileBytes:
		return nil, errors.New("it is larger than the limit of 1 GiB: split it")
	}
	s := &source{size: info.Size()}
	if s.file, err = os.Open(path); err != nil {
		return nil, err
	}
	switch {
	case sheet.IsWorkbook(s.file):
		err = s.openWorkbook(options.Sheet, m)
	case options.Sheet != "":
		err = errors.New("it is not an .xlsx workbook, so --sheet does not apply")
	default:
		err = s.openText(options.Encoding)
	}
	if err == nil && s.lines > maxLines {
		err = errors.New("it has more than the limit of 1,000,000 lines: split it")
	}
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func (s *source) openText(encoding string) (err error) {
	s.text, err = sheet.Survey(s.file, encoding)
	if s.lines = s.text.Lines; s.text.CodePage != "" {
		s.notes = append(s.notes, fmt.Sprintf("The file is not UTF-8, and was read as %s. If that is wrong, name its encoding with --encoding.", s.text.CodePage))
	}
	return err
}

func (s *source) openWorkbook(sheetName string, m mapping) error {
	book, err := sheet.OpenWorkbook(s.file, s.size)
	if err != nil {
		return err
	}
	var others []string
	s.book = book
	if s.sheet, others, err = book.Sheet(sheetName, m.understands); err != nil {
		return explainNoHeader(err)
	}
	if s.lines = s.sheet.Lines; len(others) > 0 && sheetName == "" {
		s.notes = append(s.notes, fmt.Sprintf("The sheet %q was read, and not %q. --sheet chooses another.", s.sheet.Name, others))
	}
	if s.sheet.Hidden > 0 {
		s.notes = append(s.notes, fmt.Sprintf("Rows that are hidden or filtered out are read like the others. The sheet has %d.", s.sheet.Hidden))
	}
	return nil
}

func explainNoHeader(err error) error {
	if errors.Is(err, sheet.ErrNoHeader) {
		return fmt.Errorf("%w: a sheet needs a line with id, market, business_id, company_key, offer_id and status, and JSON Lines begin with {", err)
	}
	return err
}

func (s *source) close() error {
	if s.book != nil {
		return errors.Join(s.book.Close(), s.file.Close())
	}
	return s.file.Close()
}
