package cli

import (
	"crypto/rand"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

func TestDoctorReportsAReadOnlyDatabase(t *testing.T) {
	url := testenv.Postgres(t)
	cfg := &config.Config{Database: config.NewSecret(url)}
	_, err := migrateDatabase(t.Context(), cfg)
	assert.NoError(t, err)
	assert.Equal(t, passed, checkDatabase(t.Context(), cfg)[0].Status)

	testenv.SetReadOnly(t, url, true)
	found := checkDatabase(t.Context(), cfg)[0]
	assert.Equal(t, failed, found.Status)
	assert.Contains(t, found.Detail, "read-only")
}

func TestDoctorNamesTheMissingPrivilegeAndWarnsOfFsync(t *testing.T) {
	owner, user := testenv.Postgres(t), "user_"+strings.ToLower(rand.Text())
	exec := func(sql string) { require.NoError(t, launch.ExecSQL(owner, sql)) }
	cfg := &config.Config{Database: config.NewSecret(strings.Replace(owner, "postgres@", user+"@", 1))}
	finds := func(status, detail string) {
		t.Helper()
		found := checkDatabase(t.Context(), cfg)[0]
		assert.Equal(t, status, found.Status, found.Detail)
		assert.Contains(t, found.Detail, detail)
	}
	address, err := url.Parse(owner)
	require.NoError(t, err)
	exec("CREATE USER " + user + "; REVOKE ALL ON SCHEMA public FROM PUBLIC; REVOKE ALL ON DATABASE " + address.Path[1:] + " FROM PUBLIC")
	finds(failed, "CONNECT")
	exec("GRANT CONNECT ON DATABASE " + address.Path[1:] + " TO " + user)
	finds(failed, "USAGE")
	exec("GRANT USAGE ON SCHEMA public TO " + user)
	finds(failed, "lacks CREATE on the schema public")

	_, err = migrateDatabase(t.Context(), &config.Config{Database: config.NewSecret(owner)})
	require.NoError(t, err)
	exec("GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO " + user + "; CREATE TABLE somebody_elses ()")
	finds(passed, "takes orders")
	assert.Contains(t, checkDatabase(t.Context(), cfg)[1].Detail, "fsync=off", "as the shared server has it")
	exec("REVOKE DELETE ON wakeups FROM " + user)
	finds(failed, "this user lacks DELETE on the table wakeups")
}

func TestDoctorShowsAClockThatIsOffTheDatabases(t *testing.T) {
	address := testenv.Postgres(t)
	cfg := &config.Config{Database: config.NewSecret(address + "&options=-csearch_path%3Dpublic,pg_catalog")}
	clock := func() (details []string) {
		for _, found := range checkDatabase(t.Context(), cfg) {
			if found.Check == "clock" {
				details = append(details, found.Detail)
			}
		}
		return details
	}
	assert.Empty(t, clock())
	for shift, want := range map[string]string{"-1 hour": "ahead of the database's", "1 hour": "behind the database's"} {
		require.NoError(t, launch.ExecSQL(address, "CREATE OR REPLACE FUNCTION public.clock_timestamp() RETURNS timestamptz RETURN now() + interval '"+shift+"'"))
		assert.Contains(t, strings.Join(clock(), ""), want)
	}
}
