package tables

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/gpmbridge/gpmbridge/internal/db/pgdb"
)

// An UnreadableError is a subscription of which a part cannot be read. Its words are fit for an operator.
type UnreadableError struct {
	ID    string
	Cause error
}

func (e *UnreadableError) Error() string {
	return fmt.Sprintf("subscription %s cannot be read: %v", e.ID, e.Cause)
}

func (e *UnreadableError) Unwrap() error { return e.Cause }

// Explain says what kind of failure of the store's an error is. It quotes nothing, so anybody may be told.
func Explain(err error) string {
	code := pgdb.Code(err)
	switch {
	case errors.Is(err, ErrTooManyReaders):
		return "Too many lists, searches and downloads are running at once. Try again in a moment."
	case errors.As(err, new(*UnreadableError)):
		return "The subscription's record cannot be read. It is flagged for attention, with the cause."
	case errors.As(err, new(*pgconn.ConnectError)), errors.Is(err, driver.ErrBadConn), errors.Is(err, io.ErrUnexpectedEOF),
		strings.HasPrefix(code, pgConnectionClass), strings.HasPrefix(code, pgShutdownClass):
		return "The database cannot be reached."
	case errors.Is(err, context.DeadlineExceeded), code == pgStatementTimeout:
		return "The database took too long. If this was a search or a list, narrow it and try again."
	case errors.As(err, new(*net.OpError)):
		return "The database cannot be reached."
	}
	return "The database could not do this. The service's log has the cause."
}

// PostgreSQL's SQLSTATEs.
const (
	pgConnectionClass  = "08"
	pgShutdownClass    = "57P"
	pgStatementTimeout = "57014"
)
