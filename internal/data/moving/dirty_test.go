package moving_test

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/data/moving"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const sixColumns = "id,market,business_id,company_key,offer_id,status"

// rows makes a file with more columns, and a row for each ending.
func rows(more string, endings ...string) string {
	text := sixColumns + "," + more + "\n"
	for i, ending := range endings {
		text += fmt.Sprintf("s%d,CZ,12345678,key,pro,ACTIVE,%s\n", i, ending)
	}
	return text
}

func jsonRow(more string) string {
	return `{"id":"s0","market":"CZ","business_id":"12345678","company_key":"key","offer_id":"pro","status":"ACTIVE",` + more + "}\n"
}

func TestADirtyFileSaysTheSameAsTheCleanOne(t *testing.T) {
	t.Parallel()
	two := rows("outlets", "M1 M2")
	for _, same := range [][]string{
		{two, rows("outlets", `"{M1,M2}"`), rows("outlets", `"{""M1"",""M2"",NULL}"`), rows("outlets", `"['M1', 'M2']"`), rows("outlets", "M1|M2"), rows("outlets", "M1 • M2"),
			rows("outlets", "\"M1,\nM2\""), rows("outlets", "\u200eM1 M\u00ad2"), jsonRow(`"outlets":["M1\u200b","M2"]`),
			strings.Replace(two, "12345678", "123 45\u00a0678", 1), strings.Replace(two, ",key,", ",\u202akey\u202c,", 1),
			"Customers\nMarket:,CZ,Status:,ACTIVE,Location:,cz\nMarket,CZ,Status,ACTIVE\n\n" + two, two + "Celkem,,1,,,,2\n", two + "Total: 1", two + ",,,,,Grand total,2\n"},
		{rows("outlets,attributes.pin,ceased_at", ",,"), rows("outlets,attributes.pin,ceased_at", `{},NULL,\N`), rows("outlets,attributes.pin,ceased_at", "-,N/A,null"),
			jsonRow(`"outlets":null,"attributes":{"pin":null}`), jsonRow(`"attributes.pin":null,"attributes":[]`)},
		{rows("started_at", "2024-04-03", "2024-03-25"), rows("started_at", "03/04/2024", "25/03/2024"), rows("started_at", "4/3/2024", "3/25/2024")},
	} {
		var want string
		for _, text := range same {
			db := open(t, testenv.SQLite(t))
			_, err := moving.Import(t.Context(), db, file(t, text), moving.Options{})
			require.NoError(t, err, text)
			_, got, _ := export(t, db, "all.jsonl")
			got = regexp.MustCompile(`"started_at":"20[^"]*\.\d+Z"`).ReplaceAllString(got, "") // The moment of the import.
			want = cmp.Or(want, got)
			assert.Equal(t, want, got, text)
		}
	}
}

func TestWhatIsAmbiguousIsRefusedWithItsCause(t *testing.T) {
	t.Parallel()
	db, two := open(t, testenv.SQLite(t)), rows("outlets,gateways", "M1,G1", "M2,G2")
	for text, cause := range map[string]string{
		rows("outlets", "M1/M2"):                                               "may or may not separate",
		rows("outlets", "M1 a M2"):                                             "may or may not separate",
		rows("outlets", `"{M1,M2"`):                                            "may or may not separate",
		rows("outlets", `"M 1, M 2"`):                                          "both spaces and other marks",
		rows("outlets", `"7000000001,7"`):                                      "took for a decimal number",
		rows("started_at", "03/04/2024"):                                       "day or the month first",
		rows("started_at", "03/04/2024", "25/03/2024", "03/25/2024"):           "line 2, column started_at",
		strings.Replace(two, "key,pro", "k ey,pro", 1):                         "has a space",
		strings.Replace(two, "12345678", "31234", 1):                           "lost leading zeros",
		strings.TrimSuffix(two, "2,G2\n"):                                      "line 3: breaks off",
		strings.ReplaceAll(two, "\n", ";;\n"):                                  "another separator",
		`"` + strings.ReplaceAll(strings.TrimSpace(two), "\n", "\"\n\"") + `"`: "another separator",
		two + "s9;CZ;12345678;key;pro;ACTIVE;M1;G1\n":                          "another separator",
		two + ",,2,,,,2,2\n":                                                   "row of totals",
		rows("outlet_count", "2"):                                              "gpmbridge export",
		"[" + jsonRow(`"outlets":[]`) + ",":                                    "cut short",
		sixColumns + ",started_at,ceased_at\na,CZ,12345678,k,pro,CEASED,2024-03-01,2024-01-03\n": "before started_at",
	} {
		_, err := moving.Import(t.Context(), db, file(t, text), moving.Options{})
		assert.ErrorContains(t, err, cause, text)
	}
}

func TestWhatIsPassedOverIsSaid(t *testing.T) {
	t.Parallel()
	db := open(t, testenv.SQLite(t))
	for text, note := range map[string]string{
		rows("remark,,outlets", "x,y,M1"):                      `ignored: "remark", column 8, which has no header`,
		jsonRow(`"plan":{"outlets":["M1"]}`):                   `ignored: "plan"`,
		strings.TrimSpace(rows("outlets", "M1")):               "without a line end",
		rows("outlets,gateways", "M1", "M2,G2"):                "Line 2 is the first with fewer cells",
		rows("attributes.pin", "NULL"):                         "no value",
		sixColumns + "\na,SK,31234,k,pro,ACTIVE\n":             "leading zeros",
		rows("outlets", "M1") + "b,RO,31234,k,pro,ACTIVE,M2\n": "",
	} {
		outcome, err := moving.Import(t.Context(), db, file(t, text), moving.Options{DryRun: true})
		require.NoError(t, err, text)
		said := strings.Join(outcome.Notes, "\n")
		assert.Contains(t, said, note)
		assert.Equal(t, note == "", said == "", said)
	}
}

func TestProblemsAreGroupedByCause(t *testing.T) {
	t.Parallel()
	text := sixColumns + "\n"
	for i := range 6000 {
		text += fmt.Sprintf("s%d,Czechia,12345678,k,pro,state%d\n", i, i%2)
	}
	_, err := moving.Import(t.Context(), open(t, testenv.SQLite(t)), file(t, text), moving.Options{})
	problems, ok := errors.AsType[*moving.Problems](err)
	require.True(t, ok, "%v", err)
	require.Len(t, problems.Causes, 2)
	assert.Equal(t, []any{6000, []string{`"state0"`, `"state1"`}}, []any{problems.Causes[1].Count, problems.Causes[1].Values})
	assert.Less(t, strings.Count(err.Error(), "\n"), 20)
}

func TestThePrintedMapLeadsToAnImport(t *testing.T) {
	t.Parallel()
	db := open(t, testenv.SQLite(t))
	path := file(t, "Přehled\nStav:;vše;Od:;2024;Do:;2025\nČíslo;Trh;IČO;Klíč;Firma;Tarif;Stav;Od;Poznámka\nA;CZ;12345678;k;Žabka s.r.o.;věrnost START;Aktivní;1.4.2024;x\n")
	prague, err := calendar.Zone("Europe/Prague")
	require.NoError(t, err)
	options := moving.Options{Catalogue: models.Catalogue{"pro": {Name: "Věrnost Start"}}, Zone: prague}
	for range 2 { // Once for the headers, and once for the words.
		_, err := moving.Import(t.Context(), db, path, options)
		problems, ok := errors.AsType[*moving.Problems](err)
		require.True(t, ok, "%v", err)
		options.MapPath = file(t, "\ufeff"+problems.Map)
	}
	outcome, err := moving.Import(t.Context(), db, path, options)
	require.NoError(t, err)
	assert.Empty(t, outcome.Notes)
	found, err := db.List(t.Context(), store.Filter{Search: "zabka"}, "", 9)
	require.NoError(t, err)
	require.Len(t, found.Items, 1)
	assert.Equal(t, []any{"pro", models.Active, "2024-03-31T22:00:00Z"}, []any{found.Items[0].Plan.OfferID, found.Items[0].Status, found.Items[0].StartedAt.UTC().Format(time.RFC3339)})

	for text, cause := range map[string]string{"colums: {}": "columns, values or defaults", "columns: {IČO: ico}": `"ico" is not a column`, "columns: {IČO: id, ico: market}": "twice", "": "empty"} {
		_, err := moving.Import(t.Context(), db, path, moving.Options{MapPath: file(t, text)})
		assert.ErrorContains(t, err, cause)
	}
	_, err = moving.Import(t.Context(), db, file(t, "id,business_id,company_key,offer_id,Stav\n"), moving.Options{})
	assert.ErrorContains(t, err, "columns:\n  Stav: status\ndefaults:\n  market: \"\"")
	defaults := file(t, "defaults: {market: SK, status: PAUSED}")
	_, err = moving.Import(t.Context(), db, file(t, "id,business_id,company_key,offer_id\nb,12345678,k,pro\n"), moving.Options{MapPath: defaults})
	require.NoError(t, err)
	second, err := db.Subscription(t.Context(), "b")
	require.NoError(t, err)
	assert.Equal(t, []any{"sk", models.Paused}, []any{second.Location, second.Status})
}
