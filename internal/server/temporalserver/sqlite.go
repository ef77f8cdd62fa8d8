package temporalserver

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"sync/atomic"

	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/sqlite"
	sqliteschema "go.temporal.io/server/schema/sqlite"
)

// SQLiteFile is the database's name in Config.Dir.
const SQLiteFile = "temporal.db"

// sqliteStarts makes each start's address unlike the last, by a pragma that SQLite ignores. The plugin keeps one connection
// for each address until the process ends, and would go on using a file that has been deleted.
var sqliteStarts atomic.Int64

func prepareSQLite(dir string) (databases, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return databases{}, fmt.Errorf("create Temporal's folder: %w", err)
	}
	file := filepath.Join(dir, SQLiteFile)
	db := &config.SQL{
		PluginName: sqlite.PluginName,
		// The plugin puts the name into a file: URL as it is.
		DatabaseName: (&url.URL{Path: filepath.ToSlash(file)}).EscapedPath(),
		ConnectAttributes: map[string]string{
			"mode": "rwc", "journal_mode": "wal", "synchronous": "normal", "busy_timeout": "10000",
			"journal_size_limit": "67108864", "start_number": strconv.FormatInt(sqliteStarts.Add(1), 10),
		},
	}
	if err := loadSQLiteSchema(file, db); err != nil {
		return databases{}, fmt.Errorf("set up %s: %w", file, err)
	}
	return databases{main: db, visibility: db, shards: 1}, nil
}

// loadSQLiteSchema fills a new file. That takes many transactions, so a marker shows a file left half made.
func loadSQLiteSchema(file string, db *config.SQL) error {
	marker := file + ".unfinished"
	if exists(file) && !exists(marker) {
		return nil
	}
	if err := os.WriteFile(marker, nil, 0o600); err != nil {
		return err
	}
	for _, suffix := range []string{"", "-wal", "-shm"} {
		if err := os.Remove(file + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	if err := sqliteschema.SetupSchema(db); err != nil {
		return err
	}
	return os.Remove(marker)
}

func exists(file string) bool {
	_, err := os.Stat(file)
	return !errors.Is(err, fs.ErrNotExist)
}
