// Package backup copies a SQLite database that is in use.
package backup

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"

	_ "github.com/libtnb/sqlite" // The driver.
)

// Copy writes the database as it stood at one moment to a new file, which only its owner can read, and returns its size.
// The file gets its name only once it is whole and on the disk.
func Copy(ctx context.Context, database, target string) (int64, error) {
	// SQLite would apply a log that another database has left to the copy.
	for _, path := range []string{target, target + "-wal"} {
		if _, err := os.Lstat(path); err == nil {
			return 0, fmt.Errorf("%s exists already, and is left as it is: name a new file", path)
		}
	}
	folder, err := filepath.Abs(filepath.Dir(target))
	if err != nil {
		return 0, err
	}
	draft, err := os.CreateTemp(folder, "."+filepath.Base(target)+".unfinished-*")
	if err != nil {
		return 0, err
	}
	defer os.Remove(draft.Name())
	err = vacuumInto(ctx, database, draft.Name())
	if err = errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return 0, err
	}
	if err := os.Rename(draft.Name(), target); err != nil {
		return 0, err
	}
	if names, err := os.Open(folder); err == nil {
		_, _ = names.Sync(), names.Close() // Not every system can sync a folder.
	}
	written, err := os.Stat(target)
	if err != nil {
		return 0, err
	}
	return written.Size(), nil
}

func vacuumInto(ctx context.Context, database, target string) error {
	db, err := sql.Open("sqlite", "file:"+(&url.URL{Path: filepath.ToSlash(database)}).EscapedPath()+"?mode=rw&_pragma=busy_timeout(10000)")
	if err != nil {
		return err
	}
	defer db.Close()
	if _, err := db.ExecContext(ctx, "SELECT 1 FROM subscriptions LIMIT 1"); err != nil {
		return fmt.Errorf("%s cannot be read as gpmbridge's database: %w", database, err)
	}
	_, err = db.ExecContext(ctx, "VACUUM INTO ?", target)
	return err
}
