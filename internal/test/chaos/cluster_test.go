package chaos

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

// A server can be killed and started again.
type server interface {
	Kill()
	Start() error
}

// A cluster is two API replicas and two workers, with Temporal and the store in one PostgreSQL.
type cluster struct {
	database, temporal string
	public, admin      []string
	servers            map[string][]server
}

func startCluster(t *testing.T, gpmURL, backendURL string) *cluster {
	postgres := testenv.OwnPostgres(t)
	temporal := testenv.OwnTemporal(t, "--postgres", postgres.URL("temporal"))
	c := &cluster{
		database: postgres.URL("postgres"), temporal: temporal.Address,
		servers: map[string][]server{"PostgreSQL": {postgres}, "Temporal": {temporal}},
	}
	for i, role := range []string{"a replica", "a replica", "a worker", "a worker"} {
		public, admin, file := testenv.FreeAddress(t), testenv.FreeAddress(t), filepath.Join(t.TempDir(), fmt.Sprint(i, ".yaml"))
		type section = map[string]any
		settings, err := json.Marshal(section{
			"listen": public, "admin": section{"listen": admin, "tokens": section{testrig.AdminName: testrig.AdminToken}},
			"database": c.database, "temporal": section{"address": c.temporal},
			"gpm": section{"environment": "uat1", "locations": section{"cz": section{
				"client_id": emulator.DefaultClientID, "client_secret": emulator.DefaultClientSecret,
				"callers": []string{emulator.DefaultCallerID}, "base_url": gpmURL,
			}}},
			"backend":   section{"url": backendURL, "secrets": []string{testrig.WebhookSecret}, "timeout": "2s"},
			"lifecycle": section{"sync_wait": []string{"0s", "500ms"}[i%2], "retry_initial": "100ms", "retry_max": "2s", "sweep_every": "2s", "reconcile_every": "0s"},
		})
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(file, settings, 0o600))

		process := &launch.Process{Command: []string{testenv.Program(t, "gpmbridge"), "worker", "--config", file}, Address: admin, LogFile: file + ".log"}
		if role == "a replica" {
			process.Command = []string{process.Command[0], "serve", "--no-worker", "--config", file}
			c.public, c.admin = append(c.public, "http://"+public), append(c.admin, "http://"+admin)
		}
		require.NoError(t, process.Start())
		t.Cleanup(process.Kill)
		c.servers[role] = append(c.servers[role], process)
	}
	return c
}
