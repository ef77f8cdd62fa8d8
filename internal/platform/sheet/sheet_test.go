package sheet_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/charmap"
	"pgregory.net/rapid"

	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
	"github.com/gpmbridge/gpmbridge/internal/test/seeded"
)

func TestGuardedCellIsNoFormulaAndReadsBack(t *testing.T) {
	t.Parallel()
	pieces := rapid.SampledFrom([]string{"=", "+", "-", "@", "'", `"`, ";", " ", "\t", "\n", "a", "0", "1", "E+", ",", "#", "N/A", "NULL", "＝", "\u00a0", "\ufffd", "1000000000000000"})
	seeded.Check(t, 20_000, func(t *rapid.T) {
		value := strings.Join(rapid.SliceOfN(pieces, 0, 6).Draw(t, "pieces"), "")
		cell := sheet.Guard(value)
		require.NotRegexp(t, `(^|[;,\t\n])[\s"]*[=+\-@＝]`, cell)
		back, asText := sheet.Value(cell)
		require.Equal(t, value, back)
		require.True(t, asText || sheet.Damage(back) == "")
	})
}

func TestDatesInTheirUsualSpellings(t *testing.T) {
	t.Parallel()
	for want, spellings := range map[string][]string{
		"2024-03-31T00:00:00Z": {"2024-03-31", "2024/3/31", "31.3.2024", "31. 03. 2024", "31.03.24", "31/03/2024", "3/31/2024", "3/31/24", "31-03-2024", "20240331", "31 Mar 2024", "31-mar-24", "March 31, 2024"},
		"2024-02-01T00:00:00Z": {"1.2.2024"},
		"2024-03-31T14:05:00Z": {"2024-03-31 14:05", "2024-03-31t14:05:00", "31.3.2024 14:05:00", "3/31/2024 2:05 PM", "2024-03-31 16:05:00+02", "2024-03-31T16:05:00+0200", "2024-03-31 14:05:00.000 UTC"},
	} {
		for _, spelling := range spellings {
			got, err := sheet.ParseTime(spelling, time.UTC, 0)
			assert.NoError(t, err, spelling)
			assert.Equal(t, want, got.Format(time.RFC3339), spelling)
		}
	}
	for spelling, cause := range map[string]string{"01/02/2024": "day or the month", "45382": "count of days", "31.2.2024": "not a date", "24-03-15": "not a date", "2024-03-31 25:00": "not a date"} {
		_, err := sheet.ParseTime(spelling, time.UTC, 0)
		assert.ErrorContains(t, err, cause, spelling)
	}
}

func TestCodePageIsToldOrAskedFor(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		text       string
		page       *charmap.Charmap
		askedToSay bool
	}{
		{"Příliš žluťoučký kůň", charmap.Windows1250, false}, {"Příliš žluťoučký kůň", charmap.ISO8859_2, false}, {"Größe Café", charmap.Windows1252, false},
		{"Ľadová veža", charmap.Windows1250, false}, {"koľko", charmap.Windows1250, true}, {"Příliš žluťoučký kůň", charmap.CodePage852, true}, {"Kavárna", charmap.CodePage852, true},
	} {
		saved, err := c.page.NewEncoder().String("id\n" + c.text)
		require.NoError(t, err)
		text, err := sheet.Survey(strings.NewReader(saved), "")
		if c.askedToSay {
			assert.ErrorContains(t, err, "line 2")
			assert.ErrorContains(t, err, "--encoding")
			text, err = sheet.Survey(strings.NewReader(saved), map[*charmap.Charmap]string{charmap.Windows1250: "CP1250", charmap.CodePage852: "cp852"}[c.page])
		}
		require.NoError(t, err, c.text)
		read, err := text.Encoding.NewDecoder().String(saved)
		require.NoError(t, err)
		assert.Equal(t, "id\n"+c.text, read)
	}
}
