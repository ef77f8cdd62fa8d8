//go:build unix

package launch

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
)

// ErrNoPgBouncer means that the program was not found.
var ErrNoPgBouncer = errors.New("PgBouncer is not installed: pgbouncer is neither on PATH nor in /usr/sbin")

// PgBouncer pools transactions for every database of one server, and hands out its sessions in turn as a busy one does.
type PgBouncer struct{ Process }

// StartPgBouncer keeps at most so many sessions for each database of the PostgreSQL at server, which is host:port.
func StartPgBouncer(server string, sessions int) (*PgBouncer, error) {
	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		if program, err = exec.LookPath("/usr/sbin/pgbouncer"); err != nil {
			return nil, ErrNoPgBouncer
		}
	}
	p := &PgBouncer{Process{Command: []string{program, "pgbouncer.ini"}}}
	if p.Dir, err = os.MkdirTemp("", "gpmbridge-pgbouncer-"); err != nil {
		return nil, err
	}
	if err := p.create(server, sessions); err != nil {
		return nil, errors.Join(err, p.Remove())
	}
	return p, nil
}

func (p *PgBouncer) create(server string, sessions int) (err error) {
	if p.owner, err = handOver(p.Dir); err != nil {
		return err
	}
	if p.Address, err = FreeAddress(); err != nil {
		return err
	}
	host, port, err := net.SplitHostPort(server)
	if err != nil {
		return err
	}
	settings := fmt.Sprintf(`[databases]
* = host=%s port=%s user=postgres
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = %d
max_client_conn = 500
server_round_robin = 1
server_login_retry = 1
`, host, port, portOf(p.Address), sessions)
	if err := os.WriteFile(filepath.Join(p.Dir, "pgbouncer.ini"), []byte(settings), 0o644); err != nil {
		return err
	}
	p.LogFile = filepath.Join(p.Dir, "log")
	return p.Start()
}

// Remove stops it at once and deletes its files.
func (p *PgBouncer) Remove() error {
	p.Kill()
	return os.RemoveAll(p.Dir)
}
