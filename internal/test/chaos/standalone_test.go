package chaos

import (
	"bytes"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/wire"
)

const standalone = "gpmbridge-standalone"

// prepareStandalone makes a cluster of one process, on SQLite.
func prepareStandalone(t *testing.T) *cluster {
	folder := t.TempDir()
	return &cluster{
		t: t, folder: folder, database: "sqlite:" + filepath.Join(folder, "gpmbridge.db"),
		servers: map[string][]server{}, wires: map[string][]*wire.Wire{},
	}
}

func (c *cluster) startStandalone(gpmURL string, backend section) {
	public, admin, file := c.writeSettings(gpmURL, backend, "500ms", section{"database": c.database})
	process := &launch.Process{Command: []string{testenv.Program(c.t, standalone), "serve", "--config", file}, Dir: c.folder, Address: admin, LogFile: file + ".log"}
	require.NoError(c.t, process.Start())
	c.t.Cleanup(process.Kill)
	c.public, c.admin, c.servers[standalone] = []string{"http://" + public}, []string{"http://" + admin}, []server{process}
}

// standaloneFaults strike Temporal's folder.
func (h *havoc) standaloneFaults() map[string]func() {
	folder, process := filepath.Join(h.cluster.folder, "temporal"), h.cluster.servers[standalone][0]
	afterACrash := func(file string, content []byte) func() {
		return func() {
			process.Stop(syscall.SIGKILL)
			require.NoError(h.t, os.MkdirAll(folder, 0o700))
			require.NoError(h.t, os.WriteFile(filepath.Join(folder, file), content, 0o600))
			require.NoError(h.t, process.Start())
		}
	}
	return map[string]func(){
		"Temporal's folder is deleted while in use": func() { _ = os.RemoveAll(folder) }, // A file may be made in it meanwhile.
		"a crash damages Temporal's data":           afterACrash("temporal.db", bytes.Repeat([]byte("damage"), 5000)),
		"a crash empties Temporal's data":           afterACrash("temporal.db", nil),
		"Temporal's data is of another version":     afterACrash("version", []byte("1.0.0")),
	}
}
