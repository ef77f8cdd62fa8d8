package temporalserver

import (
	"fmt"
	"time"

	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/server/common/config"
	sqliteschema "go.temporal.io/server/schema/sqlite"
	"google.golang.org/protobuf/types/known/durationpb"
)

const retention = 72 * time.Hour

// preparePersistence leaves the databases ready, with Namespace in them.
func preparePersistence(cfg Config) (config.Persistence, error) {
	prepare, source := prepareSQLite, cfg.Dir
	if cfg.PostgresURL != "" {
		prepare, source = preparePostgres, cfg.PostgresURL
	}
	db, err := prepare(source)
	if err != nil {
		return config.Persistence{}, err
	}
	if err := createNamespace(db.main, cfg.SearchAttributes); err != nil {
		return config.Persistence{}, fmt.Errorf("create Temporal's namespace in %s: %w", db.main.DatabaseName, err)
	}
	return config.Persistence{
		DefaultStore:     "main",
		VisibilityStore:  "visibility",
		NumHistoryShards: db.shards,
		DataStores:       map[string]config.DataStore{"main": {SQL: db.main}, "visibility": {SQL: db.visibility}},
	}, nil
}

type databases struct {
	main, visibility *config.SQL
	// shards is fixed for the life of a database.
	shards int32
}

// createNamespace writes the namespace before the server starts, so that no client can come too early for it.
// Despite its package, the function that it calls works on any SQL database.
func createNamespace(db *config.SQL, searchAttributes map[string]enumspb.IndexedValueType) error {
	namespace, err := sqliteschema.NewNamespaceConfig(clusterName, Namespace, false, searchAttributes)
	if err != nil {
		return err
	}
	namespace.Detail.Config.Retention = durationpb.New(retention)
	return sqliteschema.CreateNamespaces(db, namespace)
}
