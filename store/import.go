package store

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/keyring"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

// importLock has imports take turns, since two that met the same ids in another order would deadlock.
const importLock int64 = 0x67706d2d696d70

// importAll is [tables.DB.Import].
func (s *Store) importAll(ctx context.Context, fill func(tables.Importer) error) (added int, err error) {
	err = s.transactLong(ctx, func(tx *gorm.DB) error {
		in := &importer{tx: tx, postgres: s.isPostgres(), counts: map[models.Status]int{}}
		prepare := "PRAGMA cache_size = -32000" // Orders wait for SQLite's one writer, so it is worth 32 MB to be quick.
		if in.postgres {
			prepare = fmt.Sprintf("SELECT pg_advisory_xact_lock(%d)", importLock)
		}
		if err := tx.Exec(prepare).Error; err != nil {
			return err
		}
		if err := tx.Raw("SELECT version_floor FROM installation").Scan(&in.versionFloor).Error; err != nil {
			return err
		}
		if err := fill(in); err != nil {
			return err
		}
		added = in.added
		return tx.Exec(fmt.Sprintf(tallySQL, "VALUES (0, ?, ?, ?, ?)"),
			in.counts[models.Active], in.counts[models.Suspended], in.counts[models.Paused], in.counts[models.Ceased]).Error
	})
	if err != nil {
		return 0, err
	}
	return added, nil
}

type importer struct {
	tx           *gorm.DB
	postgres     bool
	versionFloor int64
	added        int
	// counts has the change in the number of each status.
	counts map[models.Status]int
}

// Insert is [tables.Importer.Insert].
func (in *importer) Insert(batch []*models.Subscription) error {
	if len(batch) == 0 {
		return nil
	}
	at := now()
	subscriptions := bulk{into: `subscriptions (id, spelt_id, fingerprint, generation:bigint, start_key, location, market, business_id, company_key,
		plan, attributes, status, settled, known_to_gpm:boolean, version:bigint, revision:bigint, fence:bigint, last_event:bigint, started_at:timestamptz,
		ceased_at:timestamptz, erased_at:timestamptz, report_told, report_told_at:timestamptz, step_operation_id, step_kind, step_version:bigint, schedule)`}
	ledgers := make(map[string]*models.Ledger, len(batch))
	for _, subscription := range batch {
		l := models.Import(subscription, at)
		l.Revision = nextRevision(l)
		plan, attributes := in.encode(l)
		// No start has this fingerprint, so an equal one is a second purchase.
		subscriptions.add(l.ID, l.SpeltID, "imported "+l.ID, 0, "", l.Location, l.Market, l.BusinessID, l.CompanyKey,
			plan, attributes, l.Status, l.Settled, l.KnownToGPM, cmp.Or(l.Version, in.versionFloor), l.Revision, fenceFor(l.Subscription), l.LastEvent, in.time(&l.StartedAt),
			in.time(l.CeasedAt), in.time(l.ErasedAt), l.Report.Told, in.time(l.Report.ToldAt), "", "", 0, scheduleOf(l))
		ledgers[l.ID] = l
	}
	var inserted []string
	if err := in.insert(subscriptions, "ON CONFLICT DO NOTHING RETURNING id").Scan(&inserted).Error; err != nil {
		return err
	}
	added := make([]*models.Ledger, len(inserted))
	for i, id := range inserted {
		added[i] = ledgers[id]
	}
	in.added += len(added)
	scheduled := bulk{into: "scheduled (id, subscription_id, ready:boolean, at:timestamptz, trial:boolean)"}
	for _, l := range added {
		for _, each := range l.Upcoming() {
			scheduled.add(each.ID, l.ID, !each.Waits, in.time(&each.At), each.TrialOf != "")
		}
	}
	return in.finish(added, scheduled)
}

func scheduleOf(l *models.Ledger) any {
	if len(l.Schedule) == 0 {
		return nil
	}
	text, _ := json.Marshal(l.Schedule) // Its times have been checked.
	return string(text)
}

func (in *importer) encode(l *models.Ledger) (plan, attributes string) {
	planJSON, _ := json.Marshal(l.Plan) // Both hold only text.
	attributesJSON, _ := json.Marshal(l.Attributes)
	return string(planJSON), keyring.From(in.tx.Statement.Context).Seal(l.ID, "attributes", string(attributesJSON))
}

// finish adds the events, the MIDs and the counts of subscriptions whose own rows are written.
func (in *importer) finish(ledgers []*models.Ledger, more ...bulk) error {
	events := bulk{into: "events (subscription_id, sequence:bigint, at:timestamptz, actor, type, from_status, to_status, operation_id, request_id, message)"}
	mids := bulk{into: "mids (mid, subscription_id)"}
	for _, l := range ledgers {
		in.counts[l.Status]++
		for _, e := range l.Events {
			events.add(l.ID, e.Sequence, in.time(&e.At), e.Actor, e.Type, e.From, e.To, "", "", e.Message)
		}
		for _, mid := range l.Plan.MIDs() {
			mids.add(mid, l.ID)
		}
	}
	for _, rows := range append(more, events, mids) {
		if len(rows.rows) > 0 {
			if err := in.insert(rows, "").Scan(new([]string)).Error; err != nil {
				return err
			}
		}
	}
	return nil
}

// A bulk is rows that go to the database as one JSON parameter: SQLite's driver takes a time for many that grows by their square.
type bulk struct {
	// into names a table and its columns, with PostgreSQL's type after each that is not text.
	into string
	rows [][]any
}

func (b *bulk) add(row ...any) { b.rows = append(b.rows, row) }

func (in *importer) insert(b bulk, ending string) *gorm.DB {
	table, names, source, values := in.selectFrom(b)
	// Without a WHERE, SQLite would read ON CONFLICT as part of a join.
	return in.tx.Raw(fmt.Sprintf("INSERT INTO %s (%s) %s WHERE true %s", table, strings.Join(names, ", "), source, ending), values)
}

// selectFrom makes a query that gives the rows, and its one parameter.
func (in *importer) selectFrom(b bulk) (table string, names []string, query, values string) {
	table, columns, _ := strings.Cut(strings.TrimSuffix(b.into, ")"), "(")
	var selected []string
	for i, column := range strings.Split(columns, ",") {
		name, pgType, _ := strings.Cut(strings.TrimSpace(column), ":")
		value := fmt.Sprintf("value ->> %d", i)
		if in.postgres && pgType != "" {
			value = "(" + value + ")::" + pgType
		}
		names, selected = append(names, name), append(selected, value+" AS "+name)
	}
	each := "jsonb_each(?)"
	if in.postgres {
		each = "jsonb_array_elements(?)"
	}
	rows, _ := json.Marshal(b.rows) // They hold only text and numbers.
	return table, names, "SELECT " + strings.Join(selected, ", ") + " FROM " + each, string(rows)
}

// time is spelt as SQLite's driver does, since SQLite compares times as text.
func (in *importer) time(t *time.Time) any {
	if t == nil {
		return nil
	}
	return clock.Stored(*t).Format("2006-01-02 15:04:05.999999999-07:00")
}
