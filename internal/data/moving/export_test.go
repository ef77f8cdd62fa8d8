package moving_test

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/data/moving"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/models"
)

const awkward = `{"id":"-A1","location":"global","market":"DE","business_id":"1234567","company_key":"=cmd|' /C calc'!A0","offer_id":"@pro","capabilities":["1.2E+11"],"outlets":[" lead","Shop, \"A\"","[x"],"gateways":["+420","1000000000000000000"],"attributes":{" odd name":"x","Big":"1E+5","apiKey":"a;=1+1","empty":"","lines":"a\r\nb\u0000","lost":"\ufffd","quote":"'123","space":" x "},"status":"PAUSED","version":42,"started_at":"2024-03-31T01:02:03.456789Z","ceased_at":null,"last_report":{"status":"PAUSED","at":"2024-04-01T00:00:00Z"}}
{"id":"b","location":"cz","market":"CZ","business_id":"12345678","company_key":"k","offer_id":"pro","capabilities":[],"outlets":["1","234","567"],"gateways":["M1","M2"],"attributes":{},"status":"CEASED","version":3,"started_at":"2024-03-31T00:00:00Z","ceased_at":"2024-05-01T00:00:00Z","last_report":null}
{"id":"c","location":"cz","market":"CZ","business_id":"","company_key":"","offer_id":"pro","capabilities":[],"outlets":[],"gateways":[],"attributes":{},"status":"CEASED","version":2,"started_at":"2024-03-31T00:00:00Z","ceased_at":"2024-05-01T00:00:00Z","erased_at":"2024-06-01T00:00:00Z","last_report":null}
`

func TestRoundTripLosesNothing(t *testing.T) {
	t.Parallel()
	first, second, third := open(t, testenv.SQLite(t)), open(t, testenv.Postgres(t)), open(t, testenv.SQLite(t))
	require.NoError(t, second.UseKeys(t.Context(), []string{strings.Repeat("A", 43) + "="}))
	imports(t, first, file(t, awkward))

	path, text, _ := export(t, first, "all.CSV")
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	require.NoError(t, err)
	for _, row := range rows {
		for _, cell := range row {
			assert.NotRegexp(t, `(^|;)\s*[=+\-@]`, cell)
		}
	}
	info, err := os.Stat(path)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode())

	imports(t, second, path)
	path, _, _ = export(t, second, "all.jsonl")
	imports(t, third, path)
	_, text, _ = export(t, third, "all.jsonl")
	assert.Equal(t, awkward, text)
}

func TestExportSaysWhatWasUnfinished(t *testing.T) {
	t.Parallel()
	db := open(t, testenv.SQLite(t))
	imports(t, db, file(t, clean))
	plan := models.NewPlan("pro", models.Items{Outlets: []string{"M9"}})
	started, err := db.Start(t.Context(), models.Order{Location: "cz", Market: "CZ", BusinessID: "1", CompanyKey: "k", Plan: plan}, models.Request{})
	require.NoError(t, err)
	_, err = db.Modify(t.Context(), "cz", "sub-a", plan, models.Request{})
	require.NoError(t, err)

	path, text, exported := export(t, db, "all.jsonl")
	written := map[string]models.Status{}
	for _, unfinished := range exported.Unfinished {
		written[unfinished.ID] = unfinished.WrittenAs
	}
	assert.Equal(t, map[string]models.Status{started.SubscriptionID: "", "Sub-A": models.Active}, written)
	assert.NotContains(t, text, "M9")
	assert.Equal(t, 2, imports(t, open(t, testenv.SQLite(t)), path).Imported)
}

func TestExportReplacesOnlyAnExport(t *testing.T) {
	t.Parallel()
	url := testenv.SQLite(t)
	db, earlier := open(t, url), filepath.Join(t.TempDir(), "all.csv")
	_, err := moving.Export(t.Context(), db, strings.TrimPrefix(url, "sqlite:"), moving.ExportOptions{})
	assert.ErrorContains(t, err, "only a .csv, .jsonl or .xlsx")

	require.NoError(t, os.WriteFile(earlier, []byte("old"), 0o644))
	_, err = moving.Export(t.Context(), db, earlier, moving.ExportOptions{})
	require.NoError(t, err)
	info, err := os.Stat(earlier)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode())
}
