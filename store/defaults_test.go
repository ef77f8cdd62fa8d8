package store_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

func TestCommitsAreDurableAndReadCommittedWhateverTheServersDefaults(t *testing.T) {
	t.Parallel()
	for serverHas, want := range map[string]string{"off": "on", "local": "local", "remote_apply": "remote_apply"} {
		t.Run(serverHas, func(t *testing.T) {
			testenv.DirectAndPooled(t, func(t *testing.T, address, direct string) {
				parsed, err := url.Parse(direct)
				require.NoError(t, err)
				admin, alter := connect(t, direct), "ALTER DATABASE "+strings.TrimPrefix(parsed.Path, "/")+" SET "
				admin.exec(alter + "synchronous_commit = " + serverHas)
				admin.exec(alter + "default_transaction_isolation = serializable")
				db := open(t, address).Tables()
				var got string
				ask := func(tx *gorm.DB) error {
					return tx.Raw("SELECT current_setting('synchronous_commit') || ', ' || current_setting('transaction_isolation')").Scan(&got).Error
				}
				require.Error(t, db.Write(t.Context(), func(tx *gorm.DB) error { return tx.Exec("SELECT 1 / 0").Error }))
				require.NoError(t, db.Write(t.Context(), ask))
				assert.Equal(t, want+", read committed", got, "a lone statement")
				require.NoError(t, db.Transact(t.Context(), ask))
				assert.Equal(t, want+", read committed", got, "a transaction")
				require.NoError(t, db.Snapshot(t.Context(), ask))
				assert.Equal(t, want+", repeatable read", got, "a snapshot")
			})
		})
	}
}
