package moving_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/gpmbridge/gpmbridge/internal/data/moving"
	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const (
	header = "id,market,business_id,company_key,offer_id,status,outlets,started_at,attributes.shop\n"
	clean  = header + "Sub-A,CZ,01234567,key1,pro,ACTIVE,M1 M2,2024-03-31,Žluťoučký kůň\nsub-b,SK,07654321,key2,pro,SUSPENDED,,2023-12-24,\n"
)

func open(t *testing.T, url string) *store.Store {
	db, err := store.Open(t.Context(), store.Config{URL: url})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, db.Close()) })
	require.NoError(t, db.Migrate(t.Context()))
	return db
}

func file(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "customers.txt")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func imports(t *testing.T, db *store.Store, path string) moving.Outcome {
	outcome, err := moving.Import(t.Context(), db, path, moving.Options{})
	require.NoError(t, err)
	return outcome
}

func export(t *testing.T, db *store.Store, name string) (path, text string, exported moving.Exported) {
	path = filepath.Join(t.TempDir(), name)
	exported, err := moving.Export(t.Context(), db, path, moving.ExportOptions{})
	require.NoError(t, err)
	written, err := os.ReadFile(path)
	require.NoError(t, err)
	return path, string(written), exported
}

func TestFileAsPeopleSaveItGivesTheSame(t *testing.T) {
	t.Parallel()
	encoded := func(as encoding.Encoding, text string) string {
		saved, err := as.NewEncoder().String(text)
		require.NoError(t, err)
		return saved
	}
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	const want = `{"id":"Sub-A","location":"cz","market":"CZ","business_id":"01234567","company_key":"key1","offer_id":"pro","capabilities":[],"outlets":["M1","M2"],"gateways":[],"attributes":{"shop":"Žluťoučký kůň"},"status":"ACTIVE","version":1,"started_at":"2024-03-31T00:00:00Z","ceased_at":null,"last_report":null}
{"id":"sub-b","location":"sk","market":"SK","business_id":"07654321","company_key":"key2","offer_id":"pro","capabilities":[],"outlets":[],"gateways":[],"attributes":{},"status":"SUSPENDED","version":1,"started_at":"2023-12-24T00:00:00Z","ceased_at":null,"last_report":null}
`
	for name, text := range map[string]string{
		"clean":         clean,
		"Czech Excel":   encoded(charmap.Windows1250, "Zákazníci;;\r\n;;\r\n"+with(",", ";", "\n", "\r\n", "M1 M2", "M2, M1", "2024-03-31", "31.3.2024")+";;;;\r\n"),
		"Unicode text":  encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), with(",", "\t", "M1 M2", `["M1","M2"]`)),
		"mark and CR":   "\ufeffsep=,\r" + with("\n", "\r", "01234567", `="01234567"`, "07654321", "'07654321"),
		"typed by hand": with(",", " , ", "business_id", "Business ID", "attributes.shop", "ATTRIBUTES.SHOP", "ACTIVE", `"active"`, "CZ", "cz", "pro", "PRO"),
		"JSON Lines":    strings.ReplaceAll(want, "\n", "\r\n\r\n"),
		"a JSON array":  "[\n " + strings.NewReplacer(`,"`, ",\n  \"", "}\n{", "},\n {").Replace(want) + "]",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			db := open(t, testenv.SQLite(t))
			assert.Equal(t, 2, imports(t, db, file(t, text)).Imported)
			_, got, _ := export(t, db, "all.jsonl")
			assert.Equal(t, want, got)
		})
	}
}

func TestEachBadRowIsNamedAndNothingIsImported(t *testing.T) {
	t.Parallel()
	db := open(t, testenv.SQLite(t))
	const good = `{"id":"a","market":"CZ","business_id":"1","company_key":"k","offer_id":"pro","status":"ACTIVE"}`
	for text, want := range map[string][]string{
		clean + `c,CZ,"9,87654E+10",k,pro,MODIFYING,,01/02/2024,` + "\nSUB-a,Czechia,1,,pro,ACTIVE,1.2E+15,,#REF!\nd/e,DE,1,k,free,ACTIVE,,,\nf,CZ,1,k,pro,ACTIVE,M1,,x,M2\n\"g,CZ\nh,CZ": {
			"4 status", "4 business_id", "4 started_at", "5 attributes.shop", "5 market", "5 id", "5 outlets", "5 company_key", "6 location", "6 id", "6 offer_id", "7 10", "8 id"},
		header + "a,CZ,1234567,k,pro,ACTIVE,1234567890123450000,,\nb,CZ,12345678,k,pro,ACTIVE,,,1234567890123450000": {"2 business_id", "2 outlets", "3 attributes.shop"},
		"id,market,market,business_id,offer_id,status,outlet\n":                                                      {"1 market", "1 company_key", `1 "outlet"`},
		good + "\n" + good[:40] + "\nnonsense\n" + strings.Replace(good, `"k"`, "{}", 1):                             {"2 ", "3 ", "4 company_key", "4 id"},
		header + "a,CZ,1,k,pro,ACTIVE," + strings.Repeat("M ", 10_001) + ",,":                                        {"2 outlets"},
		header + `a,"` + strings.Repeat("x", 5<<20):                                                                  {"2 "},
	} {
		_, err := moving.Import(t.Context(), db, file(t, text), moving.Options{Catalogue: models.Catalogue{"pro": {}}})
		problems, ok := errors.AsType[*moving.Problems](err)
		require.True(t, ok, "%v", err)
		var got []string
		for _, problem := range problems.List {
			got = append(got, fmt.Sprint(problem.Line, " ", problem.Column))
		}
		assert.ElementsMatch(t, want, got, "%v", err)
	}
	for text, cause := range map[string]string{"": "empty", "PK\x03\x04": "workbook", "<html>\n</html>": "no header", header + strings.Repeat("\n", 1_000_200): "limit"} {
		_, err := moving.Import(t.Context(), db, file(t, text), moving.Options{})
		assert.ErrorContains(t, err, cause)
	}
	outcome, err := moving.Import(t.Context(), db, file(t, clean), moving.Options{DryRun: true})
	require.NoError(t, err)
	assert.Equal(t, 2, outcome.Imported)
	_, text, _ := export(t, db, "all.jsonl")
	assert.Empty(t, text)
}

func TestImportIsSafeToRepeatAndUndoesNothing(t *testing.T) {
	t.Parallel()
	testenv.AvoidMidnight()
	test := func(t *testing.T, url string) {
		db, path := open(t, url), file(t, clean)
		var rivals sync.WaitGroup
		for range 3 {
			rivals.Go(func() {
				_, err := moving.Import(t.Context(), db, path, moving.Options{})
				assert.NoError(t, err)
			})
		}
		rivals.Wait()
		counts, err := db.Counts(t.Context())
		require.NoError(t, err)
		assert.Equal(t, []int64{1, 1, 0}, []int64{counts.ByStatus[models.Active], counts.ByStatus[models.Suspended], counts.RelayBacklog})
		entitled, err := db.All(t.Context(), store.Filter{MID: "M2", Entitled: true})
		require.NoError(t, err)
		require.Len(t, entitled, 1)
		first, err := db.List(t.Context(), store.Filter{}, "", 1)
		require.NoError(t, err)
		second, err := db.List(t.Context(), store.Filter{}, first.Next, 1)
		require.NoError(t, err)
		assert.Equal(t, "sub-b", second.Items[0].ID, "times must compare as the driver's do")

		now := time.Now().UTC()
		lines, _, err := trail.StatementPage(t.Context(), db.Tables(), trail.Scope{First: calendar.MonthOf(now), Last: calendar.MonthOf(now), Now: now}, "", 10)
		require.NoError(t, err)
		require.Len(t, lines, 2)
		assert.Equal(t, []any{"Sub-A", now.Day(), 2 * now.Day(), now.Day()}, []any{lines[0].SubscriptionID, lines[0].DaysActive, lines[0].OutletDays, lines[1].DaysSuspended})

		receipt, err := db.Cease(t.Context(), "cz", "SUB-A", models.Request{ID: "r"})
		require.NoError(t, err)
		assert.Equal(t, "Sub-A", receipt.SubscriptionID)
		again := imports(t, db, file(t, clean+"sub-c,CZ,03,key3,pro,CEASED,,,\n"))
		assert.Equal(t, []int{1, 2, 1}, []int{again.Imported, again.Present, again.Differing})
		ceasing, err := db.Subscription(t.Context(), "sub-a")
		require.NoError(t, err)
		assert.Equal(t, models.Ceasing, ceasing.Status)

		_, err = moving.Import(t.Context(), db, file(t, strings.Replace(clean, "07654321", "09999999", 1)), moving.Options{})
		assert.ErrorContains(t, err, "line 3, column business_id: subscription sub-b is here already, for another company")
	}
	testenv.OnEachEngine(t, test)
	t.Run("pgbouncer", func(t *testing.T) { test(t, testenv.Pooled(t, testenv.Postgres(t))) })
}
