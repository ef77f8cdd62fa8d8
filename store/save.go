package store

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gorm.io/gorm"
)

// save is the one way in which edits reach the database. It returns the ids of those that it saved:
// not a start that an equal one keeps out, nor an unlocked copy whose revision has moved.
// On PostgreSQL it is one statement. On SQLite it must run in a transaction.
func save(db *gorm.DB, edits ...*edit) (saved []string, err error) {
	if len(edits) == 0 {
		return nil, nil
	}
	all := make([][]row, len(edits))
	for i, e := range edits {
		if all[i], err = e.rows(db); err != nil {
			return nil, err
		}
	}
	if db.Name() == "postgres" {
		return saveInOneStatement(db, edits, append(slices.Concat(all...), tallyRows(edits)...))
	}
	for i, rows := range all {
		if written, err := saveRowByRow(db, append(rows, tallyRows(edits[i:i+1])...)); err != nil {
			return nil, err
		} else if written {
			saved = append(saved, edits[i].ID)
		}
	}
	return saved, nil
}

// saveRowByRow stops if the first row is not written.
func saveRowByRow(db *gorm.DB, rows []row) (written bool, err error) {
	for i, r := range rows {
		places := make([]string, len(r.columns))
		for i := range places {
			places[i] = "?" + strconv.Itoa(i+1)
		}
		result, err := db.Statement.ConnPool.ExecContext(db.Statement.Context, r.sql(places, ""), r.values...)
		if err != nil {
			return false, err
		}
		if count, err := result.RowsAffected(); err != nil || i == 0 && count == 0 {
			return false, err
		}
	}
	return true, nil
}

// sql writes rows like r. values has an expression for each column, which may draw on source.
// What it returns for an UPDATE or a DELETE ends in a condition.
func (r row) sql(values []string, source string) string {
	if r.action == "INSERT" {
		from := "VALUES (" + strings.Join(values, ", ") + ")"
		if source != "" {
			from = "SELECT " + strings.Join(values, ", ") + " FROM " + source
		}
		return fmt.Sprintf(`INSERT INTO %s ("%s") %s %s`, r.table, strings.Join(r.columns, `", "`), from, r.onConflict)
	}
	pairs := make([]string, len(values))
	for i, value := range values {
		if pairs[i] = `"` + r.columns[i] + `" = ` + value; i < r.keys {
			pairs[i] = r.table + "." + pairs[i]
		}
	}
	statement, join := "DELETE FROM "+r.table, " USING "
	if r.action == "UPDATE" {
		statement, join = "UPDATE "+r.table+" SET "+strings.Join(pairs[r.keys:], ", "), " FROM "
	}
	if source != "" {
		statement += join + source
	}
	return statement + " WHERE " + strings.Join(pairs[:r.keys], " AND ")
}

// saveInOneStatement chains common table expressions, one for each set of rows with the same verb and columns.
// The subscriptions' own come first, and the others write only for those that were saved.
func saveInOneStatement(db *gorm.DB, edits []*edit, rows []row) (saved []string, err error) {
	var args []any
	arg := func(value any) string {
		args = append(args, value)
		return "$" + strconv.Itoa(len(args))
	}
	var own, selects, others []string
	for i, set := range alike(rows) {
		r := set[0]
		records, err := asJSON(set)
		if err != nil {
			return nil, err
		}
		values := make([]string, len(r.columns))
		for i, column := range r.columns {
			values[i] = `r."` + column + `"`
		}
		condition := "r.subscription_id IN (SELECT id FROM saved)"
		switch r.table {
		case "subscriptions":
			condition = "true"
		case "tallies":
			condition = "EXISTS (SELECT FROM saved)"
		}
		statement := r.sql(values, fmt.Sprintf("(SELECT * FROM json_populate_recordset(NULL::%s, %s::text::json) r WHERE %s) r", r.table, arg(records), condition))
		if r.action == "UPDATE" && len(set) == 1 { // The planner cannot see into the JSON, and might scan a table that is still small.
			statement += " AND " + r.table + ".id = " + arg(r.values[0])
		}
		if r.table != "subscriptions" {
			others = append(others, fmt.Sprintf("set%d AS (%s)", i, statement))
			continue
		}
		if edits[0].unlocked {
			statement += " AND subscriptions.revision = " + arg(edits[0].found.Revision)
		}
		own, selects = append(own, fmt.Sprintf("set%d AS (%s RETURNING subscriptions.id)", i, statement)), append(selects, fmt.Sprintf("SELECT id FROM set%d", i))
	}
	chain := slices.Concat(own, []string{"saved AS (" + strings.Join(selects, " UNION ALL ") + ")"}, others)

	// Past GORM, which would look through the text for parameters of its own.
	ids, err := db.Statement.ConnPool.QueryContext(db.Statement.Context, "WITH "+strings.Join(chain, ", ")+" SELECT id FROM saved", args...)
	if err != nil {
		return nil, err
	}
	defer ids.Close()
	for ids.Next() {
		var id string
		if err := ids.Scan(&id); err != nil {
			return nil, err
		}
		saved = append(saved, id)
	}
	return saved, ids.Err()
}

// alike groups rows by their verb and columns.
func alike(rows []row) (sets [][]row) {
	for _, r := range rows {
		i := slices.IndexFunc(sets, func(set []row) bool { return set[0].verb == r.verb && slices.Equal(set[0].columns, r.columns) })
		if i < 0 {
			i, sets = len(sets), append(sets, nil)
		}
		sets[i] = append(sets[i], r)
	}
	return sets
}

func asJSON(set []row) (string, error) {
	var text strings.Builder
	values := json.NewEncoder(&text)
	opening := "["
	for _, r := range set {
		for i, column := range r.columns {
			if i == 0 {
				opening += "{"
			}
			text.WriteString(opening + `"` + column + `":`)
			if opening = ","; values.Encode(r.values[i]) != nil {
				return "", fmt.Errorf("the value for %s.%s cannot be stored", r.table, column)
			}
		}
		text.WriteByte('}')
	}
	return text.String() + "]", nil
}
