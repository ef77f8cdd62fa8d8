package standalone

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/gpmbridge/gpmbridge/internal/engine/embedded"
	"github.com/gpmbridge/gpmbridge/internal/server/temporalserver"
)

const (
	lockFile = "lock"
	// versionFile names the server that has run on the data. It is absent during a start, so data on which a start has crashed is not tried again.
	versionFile = "version"
	// lockWait is for a process that has just been killed.
	lockWait = time.Second
)

// A folder holds Temporal's data. Files of other names in it are left alone.
type folder struct {
	path string
	lock *flock.Flock
}

func (f *folder) file(name string) string { return filepath.Join(f.path, name) }

func (f *folder) database() string { return f.file(temporalserver.SQLiteFile) }

// claim takes the folder's lock, or takes it again if its file has been deleted.
func (f *folder) claim(ctx context.Context) error {
	if f.lock != nil {
		held, heldErr := f.lock.Stat()
		if named, err := os.Stat(f.file(lockFile)); heldErr == nil && err == nil && os.SameFile(held, named) {
			return nil
		}
	}
	f.release()
	if err := os.MkdirAll(f.path, 0o700); err != nil {
		return fmt.Errorf("make the folder for Temporal's data: %w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, lockWait)
	defer cancel()
	lock := flock.New(f.file(lockFile))
	if _, err := lock.TryLockContext(ctx, lockWait/10); errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("another gpmbridge-standalone is already using the folder %s: stop it first, since only one may run", f.path)
	} else if err != nil {
		return fmt.Errorf("lock %s: %w", f.path, err)
	}
	f.lock = lock
	return nil
}

func (f *folder) release() {
	if f.lock != nil {
		_ = f.lock.Close() // The end of the process frees it too.
		f.lock = nil
	}
}

func (f *folder) size() (bytes int64) {
	for _, suffix := range []string{"", "-wal"} {
		if info, err := os.Stat(f.database() + suffix); err == nil {
			bytes += info.Size()
		}
	}
	return bytes
}

// inspect returns why the data cannot be used, or "" if it can. An error says more about damage.
func (f *folder) inspect(ctx context.Context) (embedded.Cause, error) {
	_, err := os.Stat(f.database())
	version, versionErr := os.ReadFile(f.file(versionFile))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return embedded.Missing, nil
	case versionErr != nil:
		return embedded.Damaged, fmt.Errorf("the server has crashed on it: %w", versionErr)
	case string(version) != temporalserver.Version:
		return embedded.OtherVersion, nil
	case f.size() > embedded.MaxBytes:
		return embedded.TooLarge, nil
	}
	if err := f.verify(ctx); err != nil {
		return embedded.Damaged, err
	}
	return "", nil
}

// verify has SQLite read every page. An empty file would pass that, so it also looks for the namespace.
func (f *folder) verify(ctx context.Context) error {
	db, err := sql.Open("sqlite", "file:"+(&url.URL{Path: filepath.ToSlash(f.database())}).EscapedPath()+"?mode=rw&_pragma=busy_timeout(10000)")
	if err != nil {
		return err
	}
	defer db.Close()
	ctx = context.WithoutCancel(ctx) // A stop must not pass for damage.
	var result string
	if err := db.QueryRowContext(ctx, "PRAGMA quick_check(1)").Scan(&result); err != nil {
		return err
	} else if result != "ok" {
		return errors.New(result)
	}
	return db.QueryRowContext(ctx, "SELECT name FROM namespaces WHERE name = ?", temporalserver.Namespace).Scan(&result)
}

// rehearseWrite fails on a disk that is full or read-only.
func (f *folder) rehearseWrite() error {
	defer os.Remove(f.file("write-check"))
	return os.WriteFile(f.file("write-check"), make([]byte, 256<<10), 0o600)
}

func (f *folder) markUsable() error {
	return os.WriteFile(f.file(versionFile), []byte(temporalserver.Version), 0o600)
}

func (f *folder) unmarkUsable() error { return remove(f.file(versionFile)) }

func (f *folder) empty() error {
	// A server that has stopped keeps its connection, and with it a deleted file's space.
	_, _ = os.Truncate(f.database(), 0), os.Truncate(f.database()+"-wal", 0)
	return errors.Join(remove(f.database()), remove(f.database()+"-wal"), remove(f.database()+"-shm"))
}

func remove(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
