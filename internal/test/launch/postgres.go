//go:build unix

package launch

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
)

// ErrNoPostgres means that PostgreSQL's programs were not found.
var ErrNoPostgres = errors.New("PostgreSQL is not installed: initdb is neither on PATH nor in a usual folder")

// Postgres is a throwaway cluster.
type Postgres struct {
	Process
	folder string
}

// StartPostgres makes a cluster in a temporary folder. Settings are as in "fsync=off".
func StartPostgres(settings ...string) (*Postgres, error) {
	bin, err := PostgresBin()
	if err != nil {
		return nil, err
	}
	p := &Postgres{}
	if p.folder, err = os.MkdirTemp("", "gpmbridge-postgres-"); err != nil {
		return nil, err
	}
	if err := p.create(bin, settings); err != nil {
		return nil, errors.Join(err, p.Remove())
	}
	return p, nil
}

func (p *Postgres) create(bin string, settings []string) (err error) {
	if p.owner, err = handOver(p.folder); err != nil {
		return err
	}
	if p.Address, err = FreeAddress(); err != nil {
		return err
	}
	data := filepath.Join(p.folder, "data")
	initdb := exec.Command(filepath.Join(bin, "initdb"), "-D", data, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
	initdb.Dir, initdb.SysProcAttr = p.folder, &syscall.SysProcAttr{Credential: p.owner}
	if output, err := initdb.CombinedOutput(); err != nil {
		return fmt.Errorf("initdb: %w\n%s", err, output)
	}
	p.Command = []string{filepath.Join(bin, "postgres"), "-D", data, "-h", "127.0.0.1", "-p", portOf(p.Address), "-k", "", "-N", "400"}
	for _, setting := range settings {
		p.Command = append(p.Command, "-c", setting)
	}
	p.Dir, p.LogFile = p.folder, filepath.Join(p.folder, "log")
	p.Ready = func() bool { return p.Exec("postgres", "SELECT 1") == nil }
	return p.Start()
}

// Start waits out the children of a killed server, which hold its shared memory for a moment.
func (p *Postgres) Start() (err error) {
	for range 100 {
		if err = p.Process.Start(); err == nil {
			break
		}
		time.Sleep(100 * time.Millisecond)
	}
	return err
}

// URL is the address of one of the cluster's databases.
func (p *Postgres) URL(database string) string {
	return "postgres://postgres@" + p.Address + "/" + database + "?sslmode=disable"
}

// NewDatabase makes an empty database and returns its URL.
func (p *Postgres) NewDatabase() (string, error) {
	name := "scratch_" + strings.ToLower(rand.Text())
	return p.URL(name), p.Exec("postgres", "CREATE DATABASE "+name)
}

// Exec runs SQL in one of the cluster's databases.
func (p *Postgres) Exec(database, sql string) error { return ExecSQL(p.URL(database), sql) }

// ExecSQL runs SQL in the PostgreSQL database at url.
func ExecSQL(url, sql string) error {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	_, err = conn.Exec(ctx, sql)
	return errors.Join(err, conn.Close(ctx))
}

// Remove stops the cluster at once and deletes its data.
func (p *Postgres) Remove() error {
	p.Stop(syscall.SIGQUIT)
	return os.RemoveAll(p.folder)
}

// PostgresBin finds the folder of PostgreSQL's programs, which most systems keep off PATH. POSTGRES_BIN names another.
func PostgresBin() (string, error) {
	if folder := os.Getenv("POSTGRES_BIN"); folder != "" {
		return folder, nil
	}
	for _, pattern := range []string{"/usr/lib/postgresql/*/bin", "/usr/pgsql-*/bin", "/opt/homebrew/opt/postgresql*/bin", "/usr/local/opt/postgresql*/bin"} {
		if found, _ := filepath.Glob(filepath.Join(pattern, "initdb")); len(found) > 0 {
			return filepath.Dir(slices.Max(found)), nil
		}
	}
	if initdb, err := exec.LookPath("initdb"); err == nil {
		return filepath.Dir(initdb), nil
	}
	return "", ErrNoPostgres
}

// handOver gives a folder to the user nobody if this is root, as whom PostgreSQL refuses to run.
func handOver(folder string) (*syscall.Credential, error) {
	if os.Geteuid() != 0 {
		return nil, nil
	}
	nobody, err := user.Lookup("nobody")
	if err != nil {
		return nil, err
	}
	uid, uidErr := strconv.Atoi(nobody.Uid)
	gid, gidErr := strconv.Atoi(nobody.Gid)
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, errors.Join(uidErr, gidErr, os.Chown(folder, uid, gid))
}
