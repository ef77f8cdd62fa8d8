package sheet

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/xuri/excelize/v2"

	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/models"
)

// workbookWriter keeps its rows in a temporary file once they pass 16 MiB, and writes the workbook when it finishes.
type workbookWriter struct {
	book   *excelize.File
	stream *excelize.StreamWriter
	zone   *time.Location
	header []string
	rows   int
	styles struct{ header, text, time, month int }
}

func newWorkbookWriter(out io.Writer, zone *time.Location, title string, header []string) (Writer, error) {
	w := &workbookWriter{book: excelize.NewFile(), zone: zone, header: header}
	// The library would gather the whole archive in memory.
	w.book.SetZipWriter(func(io.Writer) excelize.ZipWriter { return zip.NewWriter(out) })
	const textFormat = 49
	errs := []error{w.book.SetSheetName("Sheet1", title)}
	for _, each := range []struct {
		id    *int
		style excelize.Style
	}{
		{&w.styles.header, excelize.Style{Font: &excelize.Font{Bold: true}}},
		{&w.styles.text, excelize.Style{NumFmt: textFormat}},
		{&w.styles.time, excelize.Style{CustomNumFmt: new(dateFormat)}},
		{&w.styles.month, excelize.Style{CustomNumFmt: new("yyyy-mm")}},
	} {
		var err error
		*each.id, err = w.book.NewStyle(&each.style)
		errs = append(errs, err)
	}
	var err error
	if w.stream, err = w.book.NewStreamWriter(title); errors.Join(append(errs, err)...) != nil {
		return nil, errors.Join(append(errs, err, w.Close())...)
	}
	return w, nil
}

// writeHeader sizes the columns by the first row. A date in a column that is too narrow would show as ###.
func (w *workbookWriter) writeHeader(first []any) error {
	const narrowest, widest, dateWidth = 10, 42, 20
	errs := []error{w.stream.SetPanes(&excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"})}
	cells := make([]any, len(w.header))
	for i, name := range w.header {
		width := max(narrowest, utf8.RuneCountInString(name))
		if i < len(first) {
			switch value := first[i].(type) {
			case time.Time, *time.Time:
				width = max(width, dateWidth)
			case string, Exact, Vouched:
				width = max(width, utf8.RuneCountInString(fmt.Sprint(value)))
			}
		}
		cells[i] = excelize.Cell{StyleID: w.styles.header, Value: name}
		errs = append(errs, w.stream.SetColWidth(i+1, i+1, float64(min(width, widest)+3)))
	}
	w.rows++
	return errors.Join(append(errs, w.stream.SetRow("A1", cells))...)
}

func (w *workbookWriter) Write(cells ...any) error {
	if w.rows == 0 {
		if err := w.writeHeader(cells); err != nil {
			return err
		}
	}
	if w.rows++; w.rows > excelize.TotalRows {
		return errors.New("a workbook holds at most 1,048,576 rows: write CSV instead")
	}
	row := make([]any, len(cells))
	for i, cell := range cells {
		switch value := dereference(cell).(type) {
		case string:
			row[i] = w.text(models.Excerpt(value))
		case Exact:
			text := guardText(string(value))
			if len(text) > excelize.TotalCellChars && len(utf16.Encode([]rune(text))) > excelize.TotalCellChars { // The library would cut it.
				return fmt.Errorf("the %s of %v would pass the 32,767 characters that a workbook's cell holds: write CSV instead", w.header[i], cells[0])
			}
			row[i] = w.text(text)
		case Vouched:
			row[i] = w.text(vouch(string(value)))
		case time.Time:
			row[i] = w.time(value.Truncate(time.Second).In(w.zone))
		case calendar.Month:
			row[i] = excelize.Cell{StyleID: w.styles.month, Value: value.Start}
		default:
			row[i] = value
		}
	}
	return w.stream.SetRow("A"+strconv.Itoa(w.rows), row)
}

// text formats even an empty cell, so that an id which is typed into it keeps its zeros.
func (w *workbookWriter) text(value string) excelize.Cell {
	if value == "" {
		return excelize.Cell{StyleID: w.styles.text}
	}
	return excelize.Cell{StyleID: w.styles.text, Value: value}
}

// time is a date cell, except in the hour that comes twice when the clocks go back: such a cell could not say which.
func (w *workbookWriter) time(at time.Time) excelize.Cell {
	if again, err := time.ParseInLocation(time.DateTime, at.Format(time.DateTime), w.zone); err != nil || !again.Equal(at) {
		return w.text(at.Format(time.RFC3339))
	}
	return excelize.Cell{StyleID: w.styles.time, Value: at}
}

func (w *workbookWriter) Finish() error {
	if w.rows == 0 {
		if err := w.writeHeader(nil); err != nil {
			return err
		}
	}
	if err := w.stream.Flush(); err != nil {
		return err
	}
	return w.book.Write(io.Discard)
}

func (w *workbookWriter) Close() error { return w.book.Close() }

// dateFormat is how dates are written, and how those of any format are read.
const dateFormat = "yyyy-mm-dd hh:mm:ss"

// WithZone names the zone in the header of a workbook's column of times, since a date cell has none.
func (f Format) WithZone(name string) string {
	if !f.Workbook {
		return name
	}
	return name + " (" + f.Zone.String() + ")"
}
