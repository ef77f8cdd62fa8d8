package temporalserver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/postgresql"
	"go.temporal.io/server/schema"
	versions "go.temporal.io/server/schema/postgresql/v12"
)

// preparePostgres uses the databases temporal and temporal_visibility. If the URL names a database other than
// postgres, that name is their prefix, so that several servers can share one PostgreSQL.
func preparePostgres(rawURL string) (databases, error) {
	server, err := url.Parse(rawURL)
	if err != nil || (server.Scheme != "postgres" && server.Scheme != "postgresql") || server.Hostname() == "" {
		// The parser's error would repeat the password.
		return databases{}, errors.New("the PostgreSQL URL must look like postgres://user:password@host:5432")
	}
	name := "temporal"
	if prefix := strings.Trim(server.Path, "/"); prefix != "" && prefix != "postgres" {
		name = prefix + "_temporal"
	}
	db := databases{main: postgresConfig(server, name, 20), visibility: postgresConfig(server, name+"_visibility", 4), shards: 4}

	ctx, cancel := context.WithTimeout(context.Background(), startTimeout)
	defer cancel()
	if err := createDatabase(ctx, *server, db.main.DatabaseName, "temporal", versions.Version); err != nil {
		return databases{}, fmt.Errorf("set up the database %s: %w", db.main.DatabaseName, err)
	}
	if err := createDatabase(ctx, *server, db.visibility.DatabaseName, "visibility", versions.VisibilityVersion); err != nil {
		return databases{}, fmt.Errorf("set up the database %s: %w", db.visibility.DatabaseName, err)
	}
	return db, nil
}

func postgresConfig(server *url.URL, name string, connections int) *config.SQL {
	password, _ := server.User.Password()
	attributes := map[string]string{}
	for key, values := range server.Query() {
		attributes[key] = values[0]
	}
	return &config.SQL{
		PluginName:        postgresql.PluginNamePGX,
		User:              cmp.Or(server.User.Username(), "postgres"),
		Password:          password,
		ConnectAddr:       net.JoinHostPort(server.Hostname(), cmp.Or(server.Port(), "5432")),
		ConnectProtocol:   "tcp",
		ConnectAttributes: attributes,
		DatabaseName:      name,
		MaxConns:          connections,
		MaxIdleConns:      connections,
		MaxConnLifetime:   time.Hour,
	}
}

// createDatabase makes whatever is missing of the database and its schema.
func createDatabase(ctx context.Context, server url.URL, name, schemaName, version string) error {
	if server.User.Username() == "" {
		server.User = url.User("postgres")
	}
	err := unlessExists(ctx, server, "postgres", "SELECT EXISTS (SELECT FROM pg_database WHERE datname = $1)", name,
		"CREATE DATABASE "+pgx.Identifier{name}.Sanitize())
	if err != nil {
		return err
	}
	tables, err := fs.ReadFile(schema.Assets(), "postgresql/v12/"+schemaName+"/schema.sql")
	if err != nil {
		return err
	}
	// Sent as one text, the statements are one transaction: a crash leaves all of the schema or none.
	return unlessExists(ctx, server, name, "SELECT to_regclass($1) IS NOT NULL", "schema_version",
		string(tables)+fmt.Sprintf(recordVersion, version))
}

// recordVersion writes what the server checks at its start.
const recordVersion = `;
CREATE TABLE schema_version (
	version_partition INT NOT NULL, db_name VARCHAR(255) NOT NULL, creation_time TIMESTAMP,
	curr_version VARCHAR(64), min_compatible_version VARCHAR(64), PRIMARY KEY (version_partition, db_name));
INSERT INTO schema_version VALUES (0, current_database(), now(), '%[1]s', '%[1]s');`

func unlessExists(ctx context.Context, server url.URL, database, existsQuery, object, create string) error {
	server.Path = "/" + database
	conn, err := pgx.Connect(ctx, server.String())
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	var found bool
	if err := conn.QueryRow(ctx, existsQuery, object).Scan(&found); err != nil || found {
		return err
	}
	_, err = conn.Exec(ctx, create)
	return err
}
