package store

import (
	"context"
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/gpmbridge/gpmbridge/models"
)

// updateGuarded is the quick way for a workflow's usual steps on PostgreSQL: it applies a change to a recent copy,
// and saves it with one statement that does nothing if the revision has moved. It returns nil if it saved nothing,
// whatever the reason, and the change must then be made under a lock.
func (s *Store) updateGuarded(ctx context.Context, id, operationID string, change func(*edit) error) (*models.Subscription, error) {
	subscription := s.recent.take(id)
	if subscription == nil {
		return nil, nil
	}
	e := newEdit(subscription, slices.Clone(subscription.Open))
	// A rule's refusal, or its finding nothing to do, may rest on what is no longer so.
	if operationID != "" && e.Operation(operationID) == nil || change(e) != nil || !e.prepare() || !e.fitsOneStatement() {
		return nil, nil //nolint:nilerr // The locked way gives the error, if it still holds.
	}

	var saved int
	err := s.write(ctx, func(db *gorm.DB) error {
		statement := &guardedStatement{db: db}
		if statement.compose(e); statement.err != nil {
			return statement.err
		}
		return db.Statement.ConnPool.QueryRowContext(db.Statement.Context, statement.String(), statement.args...).Scan(&saved)
	})
	if err != nil || saved == 0 {
		return nil, err
	}
	s.announce(e.Ledger, false)
	return e.Subscription, nil
}

func (e *edit) fitsOneStatement() bool {
	gone, _ := e.changedMIDs()
	return !e.woke && len(gone) == 0 && len(e.Operations) == len(e.foundOperations)
}

// A guardedStatement is a chain of common table expressions, each of which writes only if the first, guard, did.
type guardedStatement struct {
	strings.Builder
	db   *gorm.DB
	args []any
	err  error
}

func (g *guardedStatement) compose(e *edit) {
	fmt.Fprintf(g, "WITH guard AS (UPDATE subscriptions SET %s, fence = %s WHERE id = %s AND revision = %s RETURNING id)",
		g.assignments(&e.found, e.Subscription), g.arg(fenceFor(e.Subscription)), g.arg(e.ID), g.arg(e.found.Revision))
	for i, op := range e.Operations {
		if found := e.foundOperations[op.ID]; found != *op {
			fmt.Fprintf(g, ", operation%d AS (UPDATE operations SET %s WHERE id = %s AND EXISTS (SELECT FROM guard))", i, g.assignments(&found, op), g.arg(op.ID))
		}
	}
	for i := range e.Events {
		columns, values := g.columns(&models.Event{}, &e.Events[i], true)
		fmt.Fprintf(g, ", event%d AS (INSERT INTO events (%s) SELECT %s FROM guard)", i, strings.Join(columns, ", "), strings.Join(values, ", "))
	}
	if _, added := e.changedMIDs(); len(added) > 0 {
		list, _ := json.Marshal(added) // Strings cannot fail.
		fmt.Fprintf(g, ", indexed AS (INSERT INTO mids (mid, subscription_id) SELECT json_array_elements_text(%s::text::json), id FROM guard)", g.arg(string(list)))
	}
	if tally := e.tally(); tally != nil {
		values := make([]string, len(tally))
		for i, value := range tally {
			values[i] = g.arg(value) + "::bigint"
		}
		fmt.Fprintf(g, ", tallied AS ("+tallySQL+")", "SELECT "+strings.Join(values, ", ")+" FROM guard")
	}
	g.WriteString(" SELECT count(*) FROM guard")
}

func (g *guardedStatement) assignments(before, after any) string {
	columns, values := g.columns(before, after, false)
	for i := range columns {
		columns[i] += " = " + values[i]
	}
	return strings.Join(columns, ", ")
}

// columns gives those in which two rows differ, as GORM maps and serializes them. For a new row it leaves out only what is NULL.
func (g *guardedStatement) columns(before, after any, isNew bool) (columns, values []string) {
	table := &gorm.Statement{DB: g.db}
	if err := table.Parse(after); err != nil {
		g.err = err
		return nil, nil
	}
	ctx, was, is := g.db.Statement.Context, reflect.ValueOf(before).Elem(), reflect.ValueOf(after).Elem()
	for _, field := range table.Schema.Fields {
		if field.DBName == "" || !field.Creatable || !differs(ctx, field, was, is, isNew) {
			continue
		}
		value, _ := field.ValueOf(ctx, is)
		if serialized, ok := value.(driver.Valuer); ok && g.err == nil {
			value, g.err = serialized.Value()
		}
		columns, values = append(columns, `"`+field.DBName+`"`), append(values, g.arg(value))
	}
	return columns, values
}

func differs(ctx context.Context, field *schema.Field, was, is reflect.Value, isNew bool) bool {
	before, after := field.ReflectValueOf(ctx, was), field.ReflectValueOf(ctx, is)
	switch after.Kind() {
	case reflect.String, reflect.Bool, reflect.Int, reflect.Int64:
		return isNew || !before.Equal(after)
	}
	return !reflect.DeepEqual(before.Interface(), after.Interface())
}

func (g *guardedStatement) arg(value any) string {
	// Through a pooler, parameters go by their Go types, and pgx knows only the plain ones.
	if plain, err := driver.DefaultParameterConverter.ConvertValue(value); err == nil {
		value = plain
	}
	g.args = append(g.args, value)
	return "$" + strconv.Itoa(len(g.args))
}
