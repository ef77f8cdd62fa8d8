//go:build unix

package companynames_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/companynames"
	"github.com/gpmbridge/gpmbridge/internal/history/companies"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestTheScanFindsEveryCompanyThatLacksANameAndKeepsNoneThatIsGone(t *testing.T) {
	testenv.OnEachEngine(t, func(t *testing.T, url string) {
		ctx := t.Context()
		s, err := store.Open(ctx, store.Config{URL: url})
		require.NoError(t, err)
		defer s.Close()
		require.NoError(t, s.Migrate(ctx))
		db, later := s.Tables(), clock.Now().Add(time.Hour)
		exec := func(statement string, values ...any) {
			require.NoError(t, db.Write(ctx, func(tx *gorm.DB) error { return tx.Exec(statement, values...).Error }))
		}
		exec(`WITH RECURSIVE numbers (n) AS (SELECT 1000 UNION ALL SELECT n + 1 FROM numbers WHERE n < 3500)
			INSERT INTO subscriptions (id, fingerprint, generation, start_key, location, market, business_id, company_key, plan, attributes,
				status, version, revision, last_event, started_at, step_operation_id, step_kind, step_version)
			SELECT 's' || n, '', n, '', 'cz', 'CZ', 'B' || n, '', '{}', '{}', 'ACTIVE', 1, 1, 1, ?, '', '', 0 FROM numbers`, clock.Now())
		exec("INSERT INTO companies SELECT lower(business_id), location, 'Name', 'name', 1, 0, ? FROM subscriptions WHERE id <> 's3400'", later)
		exec("UPDATE subscriptions SET started_at = ?, revision = 2 WHERE id IN ('s3400', 's1200')", time.Unix(1e9, 0).UTC())

		var all companynames.Scan
		var asked []string
		for range 10 {
			batch, err := all.Next(ctx, db, []string{"cz"}, 5)
			require.NoError(t, err)
			for _, company := range batch {
				asked = append(asked, company.BusinessID)
				require.NoError(t, companynames.Save(ctx, db, company, companynames.Names{Company: fmt.Sprint("New ", len(asked))}, later))
			}
		}
		assert.Equal(t, []string{"B1200", "B3400"}, asked, "one was changed since, and one came with an old date")

		known, erased := models.Company{Location: "cz", BusinessID: "B3400"}, models.Company{Location: "cz", BusinessID: "B1200"}
		exec("UPDATE subscriptions SET business_id = '' WHERE id = 's1200'")
		require.NoError(t, companynames.Save(ctx, db, companynames.Wanted{Company: erased}, companynames.Names{Company: "Late"}, later))
		require.NoError(t, companynames.Save(ctx, db, companynames.Wanted{Company: known, Failures: 1}, companynames.Names{}, later))
		kept, err := companies.Names(ctx, db, known, erased)
		require.NoError(t, err)
		assert.Equal(t, []string{"New 2", ""}, kept)
	})
}
