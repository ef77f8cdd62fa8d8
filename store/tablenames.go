package store

import (
	"io/fs"
	"regexp"
	"slices"
	"sync"
)

var createTable = regexp.MustCompile(`(?m)^CREATE TABLE (\w+)`)

// tableNames tells gpmbridge's tables from others in the same schema.
var tableNames = sync.OnceValue(func() []string {
	names := []string{versionTable}
	files, _ := fs.Glob(migrations, "migrations/postgres/*.sql") // They are embedded.
	for _, file := range files {
		text, _ := migrations.ReadFile(file)
		for _, match := range createTable.FindAllSubmatch(text, -1) {
			names = append(names, string(match[1]))
		}
	}
	return slices.Clip(names)
})
