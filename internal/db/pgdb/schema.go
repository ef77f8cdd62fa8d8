package pgdb

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"
)

var schemaInOptions = regexp.MustCompile(`search[_-]path=([^\s,$]+)(\s|$)`)

// takeNamedSchema returns the search path as SQL, if the address names exactly one schema.
func takeNamedSchema(config *pgx.ConnConfig) string {
	if name := config.RuntimeParams["search_path"]; name != "" && !strings.ContainsAny(name, ",$") {
		delete(config.RuntimeParams, "search_path") // PgBouncer refuses it at login.
		return literal(name)
	}
	if match := schemaInOptions.FindStringSubmatch(config.RuntimeParams["options"]); match != nil {
		return literal(match[1])
	}
	return ""
}

// Another user's installation, which this one cannot write to, is none of ours. The first on the search path comes first.
const installations = `SELECT n.nspname::text, n.nspname = ANY (current_schemas(false)), has_schema_privilege(n.oid, 'USAGE')
	FROM pg_namespace n
	JOIN pg_class m ON m.relnamespace = n.oid AND m.relname = 'gpmbridge_migrations'
	JOIN pg_class s ON s.relnamespace = n.oid AND s.relname = 'subscriptions'
	WHERE n.nspname = ANY (current_schemas(false)) OR has_table_privilege(s.oid, 'INSERT')
	ORDER BY array_position(current_schemas(false), n.nspname), n.nspname`

type installation struct {
	schema           string
	onPath, readable bool
}

// findSchema returns, as SQL, a search path that starts at the tables, or at where they should be made.
func findSchema(ctx context.Context, db *sql.DB) (string, error) {
	var home sql.NullString
	if err := db.QueryRowContext(ctx, "SELECT current_schema()::text").Scan(&home); err != nil {
		return "", err
	}
	found, err := listInstallations(ctx, db)
	if err != nil {
		return "", err
	}
	if len(found) > 0 && found[0].onPath {
		home = sql.NullString{String: found[0].schema, Valid: true}
	}
	// A lone installation needs no look inside, which would wait for a migration that is under way.
	if len(found) != 1 || !found[0].onPath {
		if err := refuseFreshStart(ctx, db, home.String, found); err != nil {
			return "", err
		}
	}
	if !home.Valid {
		return "", errors.New("no schema on the database's search_path exists and is open to this user: create one, or grant USAGE on it")
	}
	return literal(pgx.Identifier{home.String}.Sanitize()+", ") + " || current_setting('search_path')", nil
}

func listInstallations(ctx context.Context, db *sql.DB) (found []installation, err error) {
	rows, err := db.QueryContext(ctx, installations)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var next installation
		if err := rows.Scan(&next.schema, &next.onPath, &next.readable); err != nil {
			return nil, err
		}
		found = append(found, next)
	}
	return found, rows.Err()
}

func refuseFreshStart(ctx context.Context, db *sql.DB, home string, found []installation) error {
	for _, other := range found {
		inUse := true
		if other.readable {
			table := pgx.Identifier{other.schema, "subscriptions"}.Sanitize()
			if err := db.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM "+table+")").Scan(&inUse); err != nil {
				return err
			}
		}
		if inUse && other.schema == home {
			return nil
		} else if !other.readable {
			return fmt.Errorf("the tables are in the schema %q, on which this user lacks the privilege USAGE", other.schema)
		} else if inUse {
			return fmt.Errorf("the subscriptions are in the schema %q, but the search_path leads to %q, which has none: "+
				"add search_path=SCHEMA to the database's address, naming the one that you mean", other.schema, home)
		}
	}
	return nil
}
