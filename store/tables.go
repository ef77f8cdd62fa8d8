package store

import "github.com/gpmbridge/gpmbridge/internal/service/tables"

// Tables is for gpmbridge's own packages that keep tables beside the record, or read it in their own way.
func (s *Store) Tables() tables.DB {
	return tables.DB{Read: s.read, Snapshot: s.snapshot, Write: s.write, Transact: s.transact}
}
