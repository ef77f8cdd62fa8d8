package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/db/backup"
)

func (a *App) backupCommand() *cobra.Command {
	return command("backup FILE", "Copy a SQLite database to a new file, even while the service runs", "backup /var/backups/gpmbridge/monday.db",
		func(ctx context.Context, args []string) error {
			cfg, err := a.loadConfig()
			if err != nil {
				return err
			}
			if err := cfg.Check("database"); err != nil {
				return err
			}
			path, isFile := strings.CutPrefix(cfg.Database.Reveal(), "sqlite:")
			if !isFile {
				return errors.New("backup copies only SQLite: for PostgreSQL, use point-in-time recovery or pg_dump")
			}
			if path := missingFile(cfg); path != "" {
				return fmt.Errorf("database: %s does not exist: run this in the service's working directory", path)
			}
			size, err := backup.Copy(ctx, strings.TrimPrefix(path, "//"), args[0])
			if err != nil {
				return fmt.Errorf("no backup was made: %w", err)
			}
			a.recordCommandAt(ctx, cfg)
			return a.print(map[string]any{"path": args[0], "bytes": size}, table{{fmt.Sprintf("Wrote %s, %d bytes.", args[0], size)}})
		})
}
