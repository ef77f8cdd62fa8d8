package moving_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"io/fs"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/gpmbridge/gpmbridge/internal/data/moving"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

// workbook saves a header and one row, after change has had its way with them.
func workbook(t *testing.T, change func(book *excelize.File, set func(cell string, value any, format string))) string {
	book, path := excelize.NewFile(), filepath.Join(t.TempDir(), "book.xlsx")
	require.NoError(t, book.SetSheetRow("Sheet1", "A1", new(strings.Split(strings.TrimSpace(header), ","))))
	require.NoError(t, book.SetSheetRow("Sheet1", "A2", &[]any{"a", "CZ", "12345678", "key", "pro", "ACTIVE"}))
	change(book, func(cell string, value any, format string) {
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &format})
		require.NoError(t, errors.Join(err, book.SetCellValue("Sheet1", cell, value), book.SetCellStyle("Sheet1", cell, cell, style)))
	})
	require.NoError(t, errors.Join(book.SaveAs(path), book.Close()))
	return path
}

func TestAWorkbookGivesItsDatesAndTheZerosThatItShows(t *testing.T) {
	t.Parallel()
	for _, from1904 := range []bool{false, true} {
		db := open(t, testenv.SQLite(t))
		outcome := imports(t, db, workbook(t, func(book *excelize.File, set func(string, any, string)) {
			require.NoError(t, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
			set("C2", 31234, "00000000")
			set("D2", 123456789012345, "General")
			set("G2", 7000000001, "#,##0.00")
			set("H2", time.Date(2024, 4, 3, 14, 30, 0, 0, time.UTC), "m/d/yy")
			set("I2", "0042", "d.m.yyyy")
			_, err := book.NewSheet("Notes")
			require.NoError(t, errors.Join(err, book.SetRowVisible("Sheet1", 2, false)))
		}))
		s, err := db.Subscription(t.Context(), "a")
		require.NoError(t, err)
		assert.Equal(t, []string{"00031234", "123456789012345", "7000000001", "2024-04-03T14:30:00Z", "0042"},
			[]string{s.BusinessID, s.CompanyKey, s.Plan.Outlets[0], s.StartedAt.UTC().Format(time.RFC3339), s.Attributes["shop"]})
		assert.Regexp(t, `"Notes".*hidden`, outcome.Notes)
	}
}

func TestAWorkbookThatHidesALossIsRefused(t *testing.T) {
	t.Parallel()
	db := open(t, testenv.SQLite(t))
	for cause, change := range map[string]func(*excelize.File, func(string, any, string)){
		"rounded":     func(_ *excelize.File, set func(string, any, string)) { set("G2", 1234567890123456789.0, "0") },
		"a date cell": func(_ *excelize.File, set func(string, any, string)) { set("G2", 45000, "d-mmm") },
		"never worked out": func(book *excelize.File, _ func(string, any, string)) {
			require.NoError(t, errors.Join(book.SetCellInt("Sheet1", "G2", 1), book.SetCellFormula("Sheet1", "G2", "A1")))
		},
		"merged": func(book *excelize.File, _ func(string, any, string)) {
			require.NoError(t, errors.Join(book.SetSheetRow("Sheet1", "A3", &[]any{"b", "CZ", "12345678", "key", "pro", "ACTIVE"}), book.MergeCell("Sheet1", "G2", "G3")))
		},
		"--sheet": func(book *excelize.File, _ func(string, any, string)) {
			second, err := book.NewSheet("Second")
			require.NoError(t, errors.Join(err, book.CopySheet(0, second)))
		},
	} {
		path := workbook(t, change)
		if cause == "never worked out" {
			path = repacked(t, path, func(sheet string) string {
				return regexp.MustCompile(`( t="str")?><f>A1</f>(<v>1</v>)?`).ReplaceAllString(sheet, "><f>A1</f>")
			})
		}
		_, err := moving.Import(t.Context(), db, path, moving.Options{})
		assert.ErrorContains(t, err, cause)
		if cause == "--sheet" {
			_, err = moving.Import(t.Context(), db, path, moving.Options{Sheet: "second", DryRun: true})
			assert.NoError(t, err)
		}
	}
}

// repacked copies a workbook with its sheet's XML changed, and with empty parts that claim to have some sizes.
func repacked(t *testing.T, path string, change func(sheet string) string, claims ...uint64) string {
	from, err := zip.OpenReader(path)
	require.NoError(t, err)
	defer from.Close()
	var packed bytes.Buffer
	to := zip.NewWriter(&packed)
	for _, part := range from.File {
		content, err := fs.ReadFile(from, part.Name)
		require.NoError(t, err)
		if part.Name == "xl/worksheets/sheet1.xml" {
			content = []byte(change(string(content)))
		}
		out, err := to.Create(part.Name)
		require.NoError(t, err)
		_, err = out.Write(content)
		require.NoError(t, err)
	}
	for _, size := range claims {
		_, err := to.CreateRaw(&zip.FileHeader{Name: "xl/media/image1.png", UncompressedSize64: size})
		require.NoError(t, err)
	}
	require.NoError(t, to.Close())
	return file(t, packed.String())
}

func TestAWorkbookThatIsDamagedOrUnpacksPastALimitIsRefused(t *testing.T) {
	t.Parallel()
	db, good := open(t, testenv.SQLite(t)), workbook(t, func(*excelize.File, func(string, any, string)) {})
	replacing := func(old, with string) string {
		return repacked(t, good, func(sheet string) string { return strings.Replace(sheet, old, with, 1) })
	}
	for cause, path := range map[string]string{
		"limit of 1 GiB":   repacked(t, good, strings.Clone, 2<<30),
		"limit of 64 MiB":  repacked(t, good, strings.Clone, 100<<20),
		"longer than":      replacing("<v>", "<v>"+strings.Repeat(" ", 5<<20)),
		"wrong number":     replacing(`<row r="2"`, `<row r="2000000000"`),
		"row 1 is missing": replacing("<v>0</v>", "<v>999</v>"),
		"unexpected EOF":   repacked(t, good, func(sheet string) string { return sheet[:strings.Index(sheet, `<row r="2"`)] }),
	} {
		_, err := moving.Import(t.Context(), db, path, moving.Options{})
		assert.ErrorContains(t, err, cause)
	}
}

// throughLibreOffice opens a file, and saves it in another folder.
func throughLibreOffice(t *testing.T, profile, path string, arguments ...string) string {
	folder := t.TempDir()
	arguments = append([]string{"-env:UserInstallation=file://" + profile, "--headless"}, append(arguments, "--outdir", folder, path)...)
	output, err := exec.CommandContext(t.Context(), "soffice", arguments...).CombinedOutput()
	require.NoError(t, err, "%s", output)
	return filepath.Join(folder, filepath.Base(path))
}

func TestAnExportThatASpreadsheetHasSavedSaysTheSame(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("soffice"); err != nil {
		testenv.Lacks(t, "LibreOffice's soffice")
	}
	prague, err := calendar.Zone("Europe/Prague")
	require.NoError(t, err)
	db, profile := open(t, testenv.SQLite(t)), t.TempDir()
	imports(t, db, file(t, `{"id":"007","market":"CZ","business_id":"00031234","company_key":"=1+1","offer_id":"pro","status":"ACTIVE","outlets":["0070000001"],"gateways":["1234567890123456789","02"],`+
		`"attributes":{"pin":"0042","rate":"1.50","none":"NULL"},"started_at":"2024-10-27T00:30:00Z","last_report":{"status":"ACTIVE","at":"2025-01-02T03:04:05Z"},"company_name":"Žabka"}`+"\n"))
	_, want, _ := export(t, db, "all.jsonl")
	const czech = "59,34,76,1,,1029"
	for name, arguments := range map[string][]string{
		"all.xlsx": {"--convert-to", "xlsx"},
		"all.csv":  {"--infilter=CSV:" + czech, "--convert-to", "csv:Text - txt - csv (StarCalc):" + czech},
	} {
		path, options := filepath.Join(t.TempDir(), name), moving.ExportOptions{Zone: prague}
		if name == "all.csv" {
			options.Separator = ';'
		}
		_, err := moving.Export(t.Context(), db, path, options)
		require.NoError(t, err)
		other := open(t, testenv.SQLite(t))
		imports(t, other, throughLibreOffice(t, profile, path, arguments...))
		_, got, _ := export(t, other, "all.jsonl")
		assert.Equal(t, want, got, name)
	}
}

func TestAWorkbookLosesNothingButFractionsOfASecondAndRefusesToCutACell(t *testing.T) {
	t.Parallel()
	first, second := open(t, testenv.SQLite(t)), open(t, testenv.SQLite(t))
	imports(t, first, file(t, awkward))
	path, _, _ := export(t, first, "all.xlsx")
	imports(t, second, path)
	_, text, _ := export(t, second, "all.jsonl")
	assert.Equal(t, strings.Replace(awkward, ".456789", "", 1), text)
	assert.Zero(t, imports(t, first, path).Differing)

	imports(t, first, file(t, rows("attributes.long", strings.Repeat("x", 40_000))))
	_, err := moving.Export(t.Context(), first, path, moving.ExportOptions{})
	assert.ErrorContains(t, err, "attributes.long of s0")
}
