package sheet

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"strings"
)

// idHeaders are the headers of a column of ids, the surest first. They are compared without case, spaces and underscores.
var idHeaders = []string{"subscriptionid", "id", "businessid", "ičo", "ico", "ič"}

func idHeaderRank(cell string) int {
	bare := strings.NewReplacer(" ", "", "_", "", "-", "").Replace(strings.ToLower(Trim(cell)))
	return slices.Index(idHeaders, bare)
}

// ReadList reads up to limit ids from text, CSV or a workbook's one visible sheet: see [ParseList].
func ReadList(file *os.File, size int64, limit int) ([]string, error) {
	if IsWorkbook(file) {
		return readWorkbookList(file, size, limit)
	}
	text, err := Survey(file, "")
	if err != nil {
		return nil, err
	}
	decoded, err := io.ReadAll(text.Encoding.NewDecoder().Reader(io.NewSectionReader(file, 0, size)))
	if err != nil {
		return nil, err
	}
	return ParseList(string(decoded), limit)
}

// ParseList reads up to limit ids, one in each row. They are in the column with a header such as business_id, or else in the first.
func ParseList(text string, limit int) ([]string, error) {
	text = strings.TrimPrefix(text, "\ufeff")
	separator, best := separators[0], candidate{}
	if i := strings.IndexAny(text, separators); i >= 0 { // Without a header, it is whichever ends the first id.
		separator = text[i]
	}
	for line := range bytes.Lines([]byte(text[:min(len(text), 4096)])) {
		if each, c := bestSeparator(firstLine(line), func(name string) bool { return idHeaderRank(name) >= 0 }); c.known > best.known {
			separator, best = each, c
		}
	}
	return listIn(newReader(bufio.NewReader(strings.NewReader(text)), separator, 1).All(), limit)
}

func readWorkbookList(file *os.File, size int64, limit int) (ids []string, err error) {
	w, err := OpenWorkbook(file, size)
	if err != nil {
		return nil, err
	}
	defer w.Close()
	defer blameTheFile(&err)
	ids = []string{}
	for _, name := range w.file.GetSheetList() {
		if visible, _ := w.file.GetSheetVisible(name); !visible { // The sheet exists.
			continue
		}
		s := &Sheet{Name: name, book: w}
		if err := s.survey(); err != nil {
			return nil, err
		} else if s.Hidden > 0 {
			return nil, errors.New("it has rows that are hidden or filtered out: copy those that you mean into a new workbook")
		}
		found, err := listIn(s.Rows(), limit)
		if err != nil {
			return nil, err
		} else if len(found) > 0 && len(ids) > 0 {
			return nil, errors.New("more than one of its sheets has rows: keep only the list")
		}
		ids = append(ids, found...)
	}
	return ids, nil
}

// listIn never drops a row that may have been meant. Only a title above a header is passed over.
func listIn(all iter.Seq2[Row, error], limit int) ([]string, error) {
	var rows []Row
	for row, err := range all {
		if err != nil {
			return nil, err
		} else if !row.Blank() {
			rows = append(rows, row)
		}
		if len(rows) > limit+headerWithin {
			break
		}
	}
	column, rows, hasHeader := findIDColumn(rows)
	if len(rows) > limit {
		return nil, fmt.Errorf("it has more than the limit of %d rows: split it", limit)
	}
	ids := []string{}
	for _, row := range rows {
		if flaw := cmp.Or(row.Flaw, row.CellFlaws[column]); flaw != "" {
			return nil, fmt.Errorf("line %d: a cell %s", row.Line, flaw)
		} else if column >= len(row.Cells) || Trim(row.Cells[column]) == "" {
			return nil, fmt.Errorf("line %d has no id in column %d", row.Line, column+1)
		} else if !hasHeader && len(rows) == 1 && !(Row{Cells: row.Cells[1:]}).Blank() {
			return nil, errors.New("it is one row of several cells: put each id in a row of its own, or give the columns headers")
		}
		id, _ := Value(Trim(row.Cells[column]))
		ids = append(ids, id)
	}
	return ids, nil
}

func findIDColumn(rows []Row) (column int, below []Row, found bool) {
	for i, row := range rows[:min(len(rows), headerWithin)] {
		for rank := range idHeaders {
			if column := slices.IndexFunc(row.Cells, func(cell string) bool { return idHeaderRank(cell) == rank }); column >= 0 {
				return column, rows[i+1:], true
			}
		}
		if len(row.Cells) > 0 && IsDigits(Trim(row.Cells[0])) {
			break // The list has begun.
		}
	}
	return 0, rows, false
}
