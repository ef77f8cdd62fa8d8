package chaos

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/internal/test/wire"
)

const (
	replica = "a replica"
	worker  = "a worker"
)

// A section is part of a settings file.
type section = map[string]any

// A server can be signalled, and started again.
type server interface {
	Signal(os.Signal) error
	Stop(os.Signal) int
	Start() error
	Running() bool
	Log() string
}

// A cluster is two API replicas and two workers, with Temporal and the store in one PostgreSQL.
// One of each pair goes through PgBouncer, and all reach their peers over wires that can go silent.
type cluster struct {
	t                  *testing.T
	database, temporal string
	postgres, pooler   string
	folder             string // the working directory of gpmbridge-standalone
	public, admin      []string
	servers            map[string][]server
	wires              map[string][]*wire.Wire
}

// startCluster starts what the service stands on.
func startCluster(t *testing.T) *cluster {
	postgres := testenv.OwnPostgres(t)
	temporal := testenv.OwnTemporal(t, "--postgres", postgres.URL("temporal"))
	pooler := testenv.OwnPgBouncer(t, postgres.Address, 12)
	database, err := postgres.NewDatabase()
	require.NoError(t, err)
	return &cluster{
		t: t, database: database, temporal: temporal.Address, postgres: postgres.Address, pooler: pooler.Address,
		servers: map[string][]server{"PostgreSQL": {postgres}, "Temporal": {temporal}, "PgBouncer": {pooler}},
		wires:   map[string][]*wire.Wire{},
	}
}

// wireTo returns the host:port of a new wire to a peer.
func (c *cluster) wireTo(peer, address string) string {
	w := wire.To(c.t, address)
	c.wires[peer] = append(c.wires[peer], w)
	return w.Address
}

func (c *cluster) startService(gpmURL string, backend section) {
	t := c.t
	for i, role := range []string{replica, replica, worker, worker} {
		public, admin, file := c.writeSettings(gpmURL, backend, []string{"0s", "500ms"}[i%2], section{
			"database": strings.Replace(c.database, c.postgres, c.wireTo("the database", []string{c.pooler, c.postgres}[i%2]), 1),
			"temporal": section{"address": c.wireTo("Temporal", c.temporal)},
		})
		process := &launch.Process{Command: []string{testenv.Program(t, "gpmbridge"), "worker", "--config", file}, Address: admin, LogFile: file + ".log"}
		if role == replica {
			process.Command = []string{process.Command[0], "serve", "--no-worker", "--config", file}
			c.public, c.admin = append(c.public, "http://"+public), append(c.admin, "http://"+admin)
		}
		require.NoError(t, process.Start())
		t.Cleanup(process.Kill)
		c.servers[role] = append(c.servers[role], process)
	}
}

// writeSettings adds what all processes have to a process's own settings.
func (c *cluster) writeSettings(gpmURL string, backend section, syncWait string, own section) (public, admin, file string) {
	t := c.t
	public, admin, file = testenv.FreeAddress(t), testenv.FreeAddress(t), filepath.Join(t.TempDir(), "gpmbridge.yaml")
	maps.Copy(own, section{
		"listen": public, "admin": section{"listen": admin, "tokens": section{testrig.AdminName: testrig.AdminToken}},
		"gpm": section{"environment": "uat1", "locations": section{"cz": section{
			"client_id": emulator.DefaultClientID, "client_secret": emulator.DefaultClientSecret,
			"callers": []string{emulator.DefaultCallerID}, "base_url": gpmURL,
		}}},
		"backend": backend, "drain": "300ms",
		"lifecycle": section{"sync_wait": syncWait, "retry_initial": "100ms", "retry_max": "2s", "sweep_every": "2s", "reconcile_every": "0s"},
	})
	if *twoProducts {
		maps.Copy(own, productSettings(backend))
	}
	settings, err := json.Marshal(own)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(file, settings, 0o600))
	return public, admin, file
}

// requireRunning fails the run if a fault has brought down a process that it was not aimed at.
func (c *cluster) requireRunning(lastFault string) {
	for name, servers := range c.servers {
		for _, s := range servers {
			if !s.Running() {
				log := s.Log()
				c.t.Fatalf("%s has exited, and the last fault was %s:\n%s", name, lastFault, log[max(0, len(log)-3000):])
			}
		}
	}
}
