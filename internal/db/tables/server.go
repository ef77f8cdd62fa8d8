package tables

import (
	"context"
	"database/sql"
	"time"

	"gorm.io/gorm"
)

// askPostgres leaves the answer as it is on SQLite, which has no server to ask.
func (d DB) askPostgres(ctx context.Context, answer any, query string, args ...any) error {
	return d.Read(ctx, func(db *gorm.DB) error {
		if db.Name() != "postgres" {
			return nil
		}
		return db.Raw(query, args...).Scan(answer).Error
	})
}

// ClockOffset is how far this machine's clock is ahead of the database's, at the least: a slow answer is no offset.
func (d DB) ClockOffset(ctx context.Context) (time.Duration, error) {
	var theirs time.Time
	asked := time.Now()
	if err := d.askPostgres(ctx, &theirs, "SELECT clock_timestamp()"); err != nil || theirs.IsZero() {
		return 0, err
	}
	return max(asked.Sub(theirs), 0) + min(time.Since(theirs), 0), nil
}

// UnsafeSettings lists those of PostgreSQL's settings that let a power cut lose commits, and that no session can change.
func (d DB) UnsafeSettings(ctx context.Context) (names []string, err error) {
	err = d.askPostgres(ctx, &names, "SELECT name FROM pg_settings WHERE name IN ('fsync', 'full_page_writes') AND setting = 'off' ORDER BY 1")
	return names, err
}

const missingPrivileges = `WITH ours AS (
		SELECT c.oid, c.relname, c.relowner FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
		WHERE n.nspname = current_schema() AND c.relname IN @names)
	SELECT string_agg(privilege, ', ' ORDER BY privilege) || ' on the table ' || relname
		FROM ours, unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE']) privilege
		WHERE NOT has_table_privilege(oid, privilege) AND (privilege = 'SELECT' OR relname <> 'gpmbridge_migrations') GROUP BY relname
	UNION ALL SELECT 'EXECUTE on the function ' || proname FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
		WHERE n.nspname = current_schema() AND starts_with(proname, 'gpmbridge_') AND NOT has_function_privilege(p.oid, 'EXECUTE')
	UNION ALL SELECT 'CREATE on the schema ' || current_schema() WHERE @migrates AND NOT has_schema_privilege(current_schema(), 'CREATE')
	UNION ALL SELECT DISTINCT 'membership of the role ' || pg_get_userbyid(relowner) || ', which owns the tables'
		FROM ours WHERE @migrates AND NOT pg_has_role(relowner, 'USAGE')
	ORDER BY 1`

// MissingPrivileges names what PostgreSQL's user lacks to run the service or, with migrates, to migrate as well.
func (d DB) MissingPrivileges(ctx context.Context, migrates bool) (missing []string, err error) {
	err = d.askPostgres(ctx, &missing, missingPrivileges, sql.Named("names", d.Names()), sql.Named("migrates", migrates))
	return missing, err
}
