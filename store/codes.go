package store

import (
	"errors"
	"slices"

	"github.com/gpmbridge/gpmbridge/internal/db/pgdb"
)

// PostgreSQL's SQLSTATEs.
const (
	// pgRetiredKey is our own, from the trigger that refuses a retired key.
	pgRetiredKey      = "GK001"
	pgUniqueViolation = "23505"
	pgReadOnly        = "25006"
	pgDeadlock        = "40P01"
	pgDuplicateTable  = "42P07"
	pgDiskFull        = "53100"
	pgLockTimeout     = "55P03"
	pgIOError         = "58030"
)

// SQLite's primary result codes.
const (
	sqliteBusy     = 5
	sqliteReadOnly = 8
	sqliteIOError  = 10
	sqliteFull     = 13
)

// sqliteTrigger is an extended code. Our only triggers that refuse are those for a retired key.
const sqliteTrigger = 1811

func isStorageFailure(err error) bool {
	return fromPostgres(err, pgReadOnly, pgDiskFull, pgIOError) || fromSQLite(err, sqliteReadOnly, sqliteFull, sqliteIOError)
}

func usedRetiredKey(err error) bool {
	var failure interface{ Code() int }
	return fromPostgres(err, pgRetiredKey) || errors.As(err, &failure) && failure.Code() == sqliteTrigger
}

func lostToALock(err error) bool {
	return fromPostgres(err, pgLockTimeout, pgDeadlock) || fromSQLite(err, sqliteBusy)
}

func existsAlready(err error) bool { return fromPostgres(err, pgUniqueViolation, pgDuplicateTable) }

func fromPostgres(err error, codes ...string) bool { return slices.Contains(codes, pgdb.Code(err)) }

func fromSQLite(err error, codes ...int) bool {
	var failure interface{ Code() int }
	return errors.As(err, &failure) && slices.Contains(codes, failure.Code()&0xff)
}
