package sheet

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/models"
)

// A Format says how a sheet is written.
type Format struct {
	// Workbook means .xlsx, and else it is CSV.
	Workbook bool
	// Separator is a comma unless it is set. With a semicolon, numbers have a decimal comma, as such a spreadsheet expects.
	Separator rune
	// Zone is for times. Nil means UTC.
	Zone *time.Location
}

// IsWorkbookName goes by a file's extension.
func IsWorkbookName(path string) bool { return strings.EqualFold(filepath.Ext(path), ".xlsx") }

// ParseSeparator reads a separator as a person names it. The empty text means a comma.
func ParseSeparator(text string) (rune, error) {
	byName := map[string]rune{"": ',', ",": ',', "comma": ',', ";": ';', "semicolon": ';', "\t": '\t', `\t`: '\t', "tab": '\t'}
	if separator, known := byName[strings.ToLower(text)]; known {
		return separator, nil
	}
	return 0, errors.New("must be comma, semicolon or tab")
}

// Exact is text that [Value] must read back as it was, even if it is empty.
type Exact string

// Vouched is text that gets an apostrophe, which tells an import that it is right however it looks.
type Vouched string

// A Writer writes rows in which no cell runs as a formula.
type Writer interface {
	// Write takes cells of the types string, [Exact], [Vouched], int, int64, float64, bool, [time.Time] and [calendar.Month], and nil.
	// A float64 or a time may be a pointer. A string is cut to one line of 1,000 characters.
	Write(cells ...any) error
	// Finish completes the file.
	Finish() error
	// Close frees what the writer holds, whether it has finished or not.
	Close() error
}

// NewWriter begins a sheet with its header. Only a workbook keeps the title.
func NewWriter(out io.Writer, format Format, title string, header ...string) (Writer, error) {
	if format.Zone == nil {
		format.Zone = time.UTC
	}
	if format.Workbook {
		return newWorkbookWriter(out, format.Zone, title, header)
	}
	// The CSV writer takes this buffer for its own, so nothing is sent before the first rows.
	buffered := bufio.NewWriter(out)
	_, _ = buffered.WriteString("\ufeff") // Excel needs the mark to read UTF-8. It fits the buffer.
	w := csvWriter{csv.NewWriter(buffered), format.Zone}
	w.rows.Comma = cmp.Or(format.Separator, ',')
	return w, w.rows.Write(header)
}

type csvWriter struct {
	rows *csv.Writer
	zone *time.Location
}

func (w csvWriter) Write(cells ...any) error {
	row := make([]string, len(cells))
	for i, cell := range cells {
		switch value := dereference(cell).(type) {
		case nil:
		case string:
			row[i] = guardFormula(models.Excerpt(value))
		case Exact:
			row[i] = Guard(string(value))
		case Vouched:
			row[i] = vouch(string(value))
		case time.Time:
			row[i] = value.In(w.zone).Format(time.RFC3339Nano)
		case float64:
			if row[i] = strconv.FormatFloat(value, 'f', -1, 64); w.rows.Comma == ';' {
				row[i] = strings.Replace(row[i], ".", ",", 1)
			}
		default:
			row[i] = fmt.Sprint(value)
		}
	}
	return w.rows.Write(row)
}

func (w csvWriter) Finish() error {
	w.rows.Flush()
	return w.rows.Error()
}

func (csvWriter) Close() error { return nil }

func dereference(cell any) any {
	switch pointer := cell.(type) {
	case *time.Time:
		if pointer != nil {
			return *pointer
		}
	case *float64:
		if pointer != nil {
			return *pointer
		}
	default:
		return cell
	}
	return nil
}
