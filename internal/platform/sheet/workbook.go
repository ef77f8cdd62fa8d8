package sheet

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/gpmbridge/gpmbridge/models"
)

// dateMark ends the text that the library makes of a date cell. It is a character for private use.
const dateMark = "\ue000"

// A Workbook is an .xlsx file whose sheets can be read row by row, any number of times.
type Workbook struct {
	file    *excelize.File
	archive *zip.Reader
	// strings counts the texts that its sheets share.
	strings int
}

// IsWorkbook tells one by its first bytes, which any ZIP archive has.
func IsWorkbook(file io.ReaderAt) bool {
	var start [4]byte
	_, _ = file.ReadAt(start[:], 0) // A read that fails will fail again.
	return string(start[:]) == "PK\x03\x04"
}

// OpenWorkbook checks what a file unpacks to before it unpacks any of it. Large parts go into temporary files, until Close.
func OpenWorkbook(file *os.File, size int64) (w *Workbook, err error) {
	defer blameTheFile(&err)
	w = &Workbook{}
	if w.archive, err = zip.NewReader(file, size); err != nil {
		return nil, damaged(err)
	}
	if err := w.checkArchive(); err != nil {
		return nil, err
	}
	if w.file, err = excelize.OpenFile(file.Name(), excelize.Options{UnzipSizeLimit: maxUnpacked, UnzipXMLSizeLimit: maxSheetInMemory}); err == nil {
		err = w.normalizeFormats()
	}
	if err != nil {
		return nil, errors.Join(damaged(err), w.Close())
	}
	return w, nil
}

// Close removes the temporary files.
func (w *Workbook) Close() error {
	if w.file == nil {
		return nil
	}
	return w.file.Close()
}

func damaged(cause error) error {
	return fmt.Errorf("it is a damaged workbook (%s): open it in a spreadsheet, and save it again as .xlsx", models.Excerpt(cause.Error()))
}

// blameTheFile makes an error of a panic, which the library may raise for a file that no spreadsheet wrote.
func blameTheFile(err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(fmt.Errorf("%v", cause))
	}
}

var (
	formatLiterals = regexp.MustCompile(`"[^"]*"|\\.|\[[^\]]*\]|[_*].`)
	paddedFormat   = regexp.MustCompile(`^#*0[0 -]*0$`)
)

// normalizeFormats has every date read in one form, whatever its own format hides, and every other number in plain digits.
// Only a format that adds zeros stays, since those are part of an id.
func (w *Workbook) normalizeFormats() error {
	if w.file.Styles.CellXfs == nil {
		return nil
	}
	count := len(w.file.Styles.CellXfs.Xf)
	dateStyle, err := w.file.NewStyle(&excelize.Style{CustomNumFmt: new(dateFormat + `"` + dateMark + `"`)})
	if err != nil {
		return err
	}
	codes, styles := map[int]string{}, w.file.Styles.CellXfs.Xf
	for _, custom := range w.file.Styles.NumFmts.NumFmt {
		codes[custom.NumFmtID] = custom.FormatCode
	}
	const noFormat = -1
	for i, style := range styles[:count] {
		id := *cmp.Or(style.NumFmtID, new(0))
		code, isCustom := codes[id]
		code, _, _ = strings.Cut(strings.ToLower(formatLiterals.ReplaceAllString(code, "")), ";")
		switch {
		case isCustom && strings.ContainsAny(code, "ydmh"), !isCustom && isBuiltInDate(id):
			styles[i].NumFmtID = styles[dateStyle].NumFmtID
		case !paddedFormat.MatchString(code):
			styles[i].NumFmtID = new(noFormat)
		}
	}
	return nil
}

func isBuiltInDate(id int) bool {
	return 14 <= id && id <= 22 || 27 <= id && id <= 36 || 45 <= id && id <= 47 || 50 <= id && id <= 58
}

// Sheet finds the sheet with a name or, without one, the only visible sheet that has a header. It also names the other sheets.
func (w *Workbook) Sheet(name string, known func(string) bool) (chosen *Sheet, others []string, err error) {
	defer blameTheFile(&err)
	all := w.file.GetSheetList()
	wanted := slices.DeleteFunc(slices.Clone(all), func(each string) bool {
		visible, _ := w.file.GetSheetVisible(each) // The sheet exists.
		return name == "" && !visible || name != "" && !strings.EqualFold(Trim(each), Trim(name))
	})
	if name != "" && len(wanted) == 0 {
		return nil, nil, fmt.Errorf("it has no sheet %q, but these: %q", name, all)
	}
	var sure, likely []*Sheet
	for _, each := range wanted {
		s := &Sheet{Name: each, book: w}
		if err := s.survey(); err != nil {
			return nil, nil, err
		}
		header, err := s.findHeader(known)
		switch {
		case errors.Is(err, ErrNoHeader):
		case err != nil:
			return nil, nil, err
		case header.isSure():
			sure = append(sure, s)
		default:
			likely = append(likely, s)
		}
	}
	if len(sure) == 0 {
		sure = likely
	}
	switch len(sure) {
	case 0:
		return nil, nil, ErrNoHeader
	case 1:
		return sure[0], slices.DeleteFunc(all, func(each string) bool { return each == sure[0].Name }), nil
	}
	return nil, nil, fmt.Errorf("more than one of its sheets has a table: choose one of %q with --sheet", wanted)
}

// A Sheet is one of a workbook's, with its header found.
type Sheet struct {
	Name   string
	Header Row
	// Lines is the number of its last row, and Hidden counts the rows that a person does not see.
	Lines, Hidden int

	book *Workbook
	// flaws are by line and column.
	flaws map[int]map[int]string
}

func (s *Sheet) findHeader(known func(string) bool) (candidate, error) {
	var top []Row
	var lines []candidate
	for row, err := range s.Rows() {
		if err != nil {
			return candidate{}, err
		}
		if top, lines = append(top, row), append(lines, candidateOf(row.Cells, known)); len(top) == headerWithin {
			break
		}
	}
	i := chooseHeader(lines)
	if i < 0 {
		return candidate{}, ErrNoHeader
	}
	s.Header = top[i]
	return lines[i], nil
}

// Rows gives those below the header.
func (s *Sheet) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		rows, err := s.book.file.Rows(s.Name)
		if err != nil {
			yield(Row{}, damaged(err))
			return
		}
		defer rows.Close()
		for line, total := 1, 0; line <= s.Lines; line++ {
			row, size, err := s.read(rows, line)
			// Cells may share one long text, so a small file can hold a lot.
			if total += size; err == nil && total > maxUnpacked {
				err = errUnpacksTooLarge
			}
			if (err != nil || line > s.Header.Line) && (!yield(row, err) || err != nil) {
				return
			}
		}
	}
}

func (s *Sheet) read(rows *excelize.Rows, line int) (row Row, size int, err error) {
	defer blameTheFile(&err)
	row = Row{Line: line, CellFlaws: s.flaws[line]}
	if !rows.Next() {
		return row, 0, damaged(fmt.Errorf("row %d is missing", line))
	}
	if row.Cells, err = rows.Columns(); err != nil {
		return row, 0, damaged(err)
	}
	for i, cell := range row.Cells {
		if date, isDate := strings.CutSuffix(cell, dateMark); isDate {
			row.Cells[i], row.Dates = strings.TrimSuffix(date, " 00:00:00"), append(row.Dates, i)
		}
		size += len(cell)
	}
	if size > MaxRowBytes {
		return row, size, ErrLongRow
	}
	return row, size, nil
}
