package sheet

import (
	"archive/zip"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// The limits of what a workbook unpacks to.
const (
	maxUnpacked = 1 << 30
	// The library keeps in memory all but the sheets and shared texts that are larger than maxSheetInMemory.
	maxInMemory, maxSheetInMemory = 64 << 20, 4 << 20
	maxParts                      = 10_000
	maxSharedTexts                = 10_000_000
	maxSharedTextBytes            = 256 << 10
	maxCellsInRow                 = 1000
	maxFlaws                      = 100_000
)

const sharedTextsPart = "xl/sharedstrings.xml"

var (
	errUnpacksTooLarge = errors.New("it unpacks to more than the limit of 1 GiB: split it")
	errLongElement     = errors.New("a row or a cell in it is longer than the limit")
)

// partName is how parts are compared.
func partName(name string) string {
	return strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(name, `\`, "/"), "/"))
}

func (w *Workbook) part(name string) *zip.File {
	if i := slices.IndexFunc(w.archive.File, func(part *zip.File) bool { return partName(part.Name) == partName(name) }); i >= 0 {
		return w.archive.File[i]
	}
	return nil
}

// checkArchive goes by the sizes that the archive states. Reading a part fails where it is longer than that.
func (w *Workbook) checkArchive() error {
	var total, inMemory uint64
	names := map[string]bool{}
	for _, part := range w.archive.File {
		name, size := partName(part.Name), min(part.UncompressedSize64, maxUnpacked+1)
		if total += size; size <= maxSheetInMemory || name != sharedTextsPart && !strings.HasPrefix(name, "xl/worksheets/sheet") {
			inMemory += size
		}
		if names[name] {
			return damaged(fmt.Errorf("it has %s twice", name))
		}
		names[name] = true
	}
	switch {
	case !names["xl/workbook.xml"]:
		return errors.New("it is an archive or another kind of workbook: save the sheet as .xlsx or CSV")
	case total > maxUnpacked:
		return errUnpacksTooLarge
	case inMemory > maxInMemory || len(names) > maxParts:
		return errors.New("its pictures, styles and small sheets unpack to more than the limit of 64 MiB: copy the sheet into a new workbook")
	case !names[sharedTextsPart]:
		return nil
	}
	return walk(w.part(sharedTextsPart), "si", maxSharedTextBytes, func(token xml.Token) error {
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "si" {
			if w.strings++; w.strings > maxSharedTexts {
				return errors.New("it has more than the limit of 10,000,000 different texts")
			}
		}
		return nil
	})
}

// walk visits a part's XML, of which each element called unit may take so many bytes.
func walk(part *zip.File, unit string, maxBytes int64, visit func(xml.Token) error) error {
	content, err := part.Open()
	if err != nil {
		return damaged(err)
	}
	defer content.Close()
	budget := &io.LimitedReader{R: content, N: maxBytes}
	for decoder := xml.NewDecoder(budget); ; {
		token, err := decoder.Token()
		switch {
		case err != nil && budget.N == 0:
			return errLongElement
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return damaged(err)
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == unit {
			budget.N = maxBytes
		}
		if err := visit(token); err != nil {
			return damaged(err)
		}
	}
}

func (w *Workbook) partOf(sheetName string) (*zip.File, error) {
	var relations struct {
		List []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	content, _ := w.file.Pkg.Load("xl/_rels/workbook.xml.rels")
	text, _ := content.([]byte)
	if err := xml.Unmarshal(text, &relations); err != nil {
		return nil, damaged(err)
	}
	for _, each := range w.file.WorkBook.Sheets.Sheet {
		for _, relation := range relations.List {
			if part := cmp.Or(w.part("xl/"+relation.Target), w.part(relation.Target)); each.Name == sheetName && relation.ID == each.ID && part != nil {
				return part, nil
			}
		}
	}
	return nil, damaged(fmt.Errorf("the sheet %q is missing", sheetName))
}

// survey reads a sheet for what the library passes over in silence: XML that breaks off, and cells that only seem to be empty.
func (s *Sheet) survey() error {
	part, err := s.book.partOf(s.Name)
	if err != nil {
		return err
	}
	s.flaws = map[int]map[int]string{}
	return walk(part, "row", MaxRowBytes, (&surveyor{Sheet: s}).visit)
}

type surveyor struct {
	*Sheet
	line, cellsInRow, flawCount int
	cell                        struct {
		column              int
		kind                string
		hasFormula, inValue bool
		value               string
	}
}

func (s *surveyor) visit(token xml.Token) error {
	switch token := token.(type) {
	case xml.StartElement:
		return s.begin(token)
	case xml.CharData:
		if s.cell.inValue {
			s.cell.value += string(token[:min(len(token), 20-min(20, len(s.cell.value)))]) // Enough for the number of a shared text.
		}
	case xml.EndElement:
		if s.cell.inValue = false; token.Name.Local == "c" {
			return s.endCell()
		}
	}
	return nil
}

func (s *surveyor) begin(element xml.StartElement) (err error) {
	attribute := func(name string) string {
		if i := slices.IndexFunc(element.Attr, func(a xml.Attr) bool { return a.Name.Local == name }); i >= 0 {
			return element.Attr[i].Value
		}
		return ""
	}
	switch element.Name.Local {
	case "row":
		line, err := strconv.Atoi(cmp.Or(attribute("r"), strconv.Itoa(s.line+1)))
		if err != nil || line <= s.line || line > excelize.TotalRows {
			return fmt.Errorf("the row after row %d has a wrong number", s.line)
		}
		if hidden, _ := strconv.ParseBool(attribute("hidden")); hidden {
			s.Hidden++
		}
		s.line, s.cellsInRow, s.cell.column = line, 0, 0
	case "c":
		s.cell.column++
		s.cell.kind, s.cell.hasFormula, s.cell.value = attribute("t"), false, ""
		if place := attribute("r"); place != "" {
			s.cell.column, _, err = excelize.CellNameToCoordinates(place)
		}
	case "f":
		s.cell.hasFormula = true
	case "v", "t":
		s.cell.inValue = true
	case "mergeCell":
		return s.merged(attribute("ref"))
	}
	return err
}

func (s *surveyor) endCell() error {
	if s.cell.value == "" {
		if s.cell.hasFormula && s.cell.kind != "str" {
			s.Lines = s.line
			return s.flaw(s.line, s.cell.column, "is a formula that was never worked out: open the workbook in a spreadsheet, and save it again")
		}
		return nil
	}
	s.Lines = s.line
	if s.cellsInRow++; s.cellsInRow > maxCellsInRow {
		return fmt.Errorf("row %d has more than the limit of 1,000 cells", s.line)
	}
	if s.cell.kind == "s" {
		if number, err := strconv.Atoi(strings.TrimSpace(s.cell.value)); err != nil || number < 0 || number >= s.book.strings {
			return fmt.Errorf("a text of row %d is missing", s.line)
		}
	}
	return nil
}

func (s *surveyor) merged(area string) error {
	first, last, _ := strings.Cut(area, ":")
	column, top, firstErr := excelize.CellNameToCoordinates(first)
	_, bottom, lastErr := excelize.CellNameToCoordinates(cmp.Or(last, first))
	err := errors.Join(firstErr, lastErr)
	for line := top + 1; line <= min(bottom, s.Lines) && err == nil; line++ {
		err = s.flaw(line, column, "is merged with the cell above it: unmerge them, and give each row its own value")
	}
	return err
}

func (s *surveyor) flaw(line, column int, text string) error {
	if s.flawCount++; s.flawCount > maxFlaws {
		return errors.New("it has more than the limit of 100,000 cells that are merged, or have a formula and no value")
	}
	if s.flaws[line] == nil {
		s.flaws[line] = map[int]string{}
	}
	s.flaws[line][column-1] = text
	return nil
}
