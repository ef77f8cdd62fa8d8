package store

import (
	"database/sql/driver"
	"hash/crc32"
	"reflect"
	"slices"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

// A verb is a way to write rows of one table.
type verb struct {
	table string
	// action is INSERT, UPDATE or DELETE. The last two find their row by its first keys columns.
	action string
	keys   int
	// onConflict follows an INSERT.
	onConflict string
}

var (
	insertSubscription = &verb{table: "subscriptions", action: "INSERT", onConflict: "ON CONFLICT DO NOTHING"}
	updateSubscription = &verb{table: "subscriptions", action: "UPDATE", keys: 1}
	insertOperation    = &verb{table: "operations", action: "INSERT"}
	updateOperation    = &verb{table: "operations", action: "UPDATE", keys: 2}
	insertEvent        = &verb{table: "events", action: "INSERT"}
	insertMID          = &verb{table: "mids", action: "INSERT"}
	deleteMID          = &verb{table: "mids", action: "DELETE", keys: 2}
	insertScheduled    = &verb{table: "scheduled", action: "INSERT", onConflict: "ON CONFLICT DO NOTHING"}
	deleteScheduled    = &verb{table: "scheduled", action: "DELETE", keys: 3}
	putSignal          = &verb{table: "wakeups", action: "INSERT", onConflict: `ON CONFLICT (subscription_id) DO UPDATE SET
		revision = excluded.revision, due_at = excluded.due_at, cause = excluded.cause, offer_id = excluded.offer_id, urgent = wakeups.urgent OR excluded.urgent`}
	addToTally = &verb{table: "tallies", action: "INSERT", onConflict: tallyConflict}
)

// A row is one that an edit writes. Its columns come from the model's fields, so no engine can miss a new one.
type row struct {
	*verb
	columns []string
	values  []any
}

func (r *row) set(column string, value any) {
	r.columns, r.values = append(r.columns, column), append(r.values, value)
}

// rows lists all that an edit writes, the subscription's own row first.
func (e *edit) rows(db *gorm.DB) ([]row, error) {
	b := rowBuilder{db: db, sealAgain: e.sealAgain}
	own := row{verb: updateSubscription}
	own.set("id", e.ID)
	if e.start == nil {
		b.addChanged(&own, &e.found, e.Subscription)
	} else {
		// On PostgreSQL every column's default is its field's zero value, which keeps a burst of starts small.
		own.verb = insertSubscription
		b.addFields(&own, e.Subscription, func(_, value reflect.Value) bool {
			return db.Name() != "postgres" || !value.IsZero() || value.Kind() == reflect.Struct
		})
		own.set("fingerprint", e.start.fingerprint)
		own.set("generation", e.start.generation)
		own.set("start_key", e.start.key)
	}
	own.set("fence", fenceFor(e.Subscription))
	rows := []row{own}

	for _, op := range e.Operations {
		if found, existed := e.foundOperations[op.ID]; !existed {
			rows = append(rows, b.whole(insertOperation, op))
		} else if found != *op || e.sealAgain {
			changed := row{updateOperation, []string{"id", "subscription_id"}, []any{op.ID, e.ID}}
			if b.addChanged(&changed, &found, op); len(changed.columns) > changed.keys {
				rows = append(rows, changed)
			}
		}
	}
	for i := range e.Events {
		rows = append(rows, b.whole(insertEvent, &e.Events[i]))
	}
	if e.Status != e.found.Status || !e.Plan.Equal(e.found.Plan) {
		before, after := indexedMIDs(&e.found), indexedMIDs(e.Subscription)
		rows = slices.Concat(rows, e.midRows(deleteMID, before.Without(after)), e.midRows(insertMID, after.Without(before)))
	}
	rows = slices.Concat(rows, e.scheduledRows(deleteScheduled, &e.found, e.Subscription), e.scheduledRows(insertScheduled, e.Subscription, &e.found))
	if e.signals {
		rows = append(rows, b.whole(putSignal, e.signalRow()))
	}
	return rows, b.err
}

// indexedMIDs has none for a start in progress, so that accepting 10,000 outlets costs no more rows than one.
func indexedMIDs(s *models.Subscription) models.Plan {
	if s.Status == models.Activating {
		return models.Plan{}
	}
	return models.Plan{Items: models.Items{Outlets: s.Plan.MIDs()}}
}

func (e *edit) midRows(v *verb, mids models.Items) (rows []row) {
	for _, mid := range mids.Outlets {
		rows = append(rows, row{v, []string{"mid", "subscription_id"}, []any{mid, e.ID}})
	}
	return rows
}

// scheduledRows has one for each scheduled action that one view of the subscription has, and the other has not or not as ready.
func (e *edit) scheduledRows(v *verb, has, lacks *models.Subscription) (rows []row) {
	for _, each := range has.Upcoming() {
		if !slices.ContainsFunc(lacks.Upcoming(), func(other models.Scheduled) bool { return other.ID == each.ID && other.Waits == each.Waits }) {
			r := row{v, []string{"id", "subscription_id", "ready"}, []any{each.ID, e.ID, !each.Waits}}
			if v == insertScheduled {
				r.set("at", clock.Stored(each.At))
				r.set("trial", each.TrialOf != "")
			}
			rows = append(rows, r)
		}
	}
	return rows
}

// tallyRows is one row for all the edits, or none if no count changes.
func tallyRows(edits []*edit) []row {
	change := map[models.Status]int{}
	for _, e := range edits {
		change[e.found.Status]--
		change[e.Status]++
	}
	counts := [...]int{change[models.Active], change[models.Suspended], change[models.Paused], change[models.Ceased]}
	if counts == [4]int{} {
		return nil
	}
	shard := crc32.ChecksumIEEE([]byte(edits[0].ID)) % tallyShards
	return []row{{addToTally, []string{"shard", "active", "suspended", "paused", "ceased"}, []any{shard, counts[0], counts[1], counts[2], counts[3]}}}
}

// A rowBuilder reads fields as GORM maps and serializes them. It keeps its first error.
type rowBuilder struct {
	db        *gorm.DB
	sealAgain bool
	err       error
}

func (b *rowBuilder) whole(v *verb, model any) row {
	r := row{verb: v}
	b.addFields(&r, model, func(_, value reflect.Value) bool { return value.Kind() != reflect.Pointer || !value.IsNil() })
	return r
}

func (b *rowBuilder) addChanged(r *row, before, after any) {
	b.addFieldsAgainst(r, before, after, func(was, is reflect.Value) bool {
		switch is.Kind() {
		case reflect.String, reflect.Bool, reflect.Int, reflect.Int64:
			return !was.Equal(is)
		}
		return !reflect.DeepEqual(was.Interface(), is.Interface())
	})
}

func (b *rowBuilder) addFields(r *row, model any, wanted func(_, value reflect.Value) bool) {
	b.addFieldsAgainst(r, model, model, wanted)
}

func (b *rowBuilder) addFieldsAgainst(r *row, before, after any, wanted func(was, is reflect.Value) bool) {
	table := &gorm.Statement{DB: b.db}
	if b.err == nil {
		b.err = table.Parse(after)
	}
	if b.err != nil {
		return
	}
	ctx, was, is, given := b.db.Statement.Context, reflect.ValueOf(before).Elem(), reflect.ValueOf(after).Elem(), r.columns
	for _, field := range table.Schema.Fields {
		if field.DBName == "" || !field.Creatable || slices.Contains(given, field.DBName) {
			continue
		}
		sealsAgain := b.sealAgain && field.TagSettings["SERIALIZER"] == "sealed"
		if !wanted(field.ReflectValueOf(ctx, was), field.ReflectValueOf(ctx, is)) && !sealsAgain {
			continue
		}
		value, _ := field.ValueOf(ctx, is)
		if serialized, ok := value.(driver.Valuer); ok && b.err == nil {
			value, b.err = serialized.Value()
		}
		r.set(field.DBName, value)
	}
}
