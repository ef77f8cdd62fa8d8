package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/store"
)

func (a *App) rekeyCommand() *cobra.Command {
	return command("rekey", "Encrypt all attributes under the first of encryption_keys; the service may run", "rekey",
		func(ctx context.Context, _ []string) error {
			return a.withDatabase(ctx, mustBeReady, func(_ *config.Config, db *store.Store) error {
				counts, err := db.Counts(ctx)
				if err != nil {
					return err
				}
				total, progress := 0, a.newProgress()
				for _, count := range counts.ByStatus {
					total += int(count)
				}
				ctx := tables.WithProgress(ctx, func(_, _ int) { progress.show(0, total, "Waiting for a long transaction, such as an import, to end") })
				rekeyed, err := db.Rekey(ctx, func(done int) { progress.show(done, total, fmt.Sprintf("Rekeyed %d of at most %d", done, total)) })
				if progress.clear(); err != nil {
					return fmt.Errorf("rekey: %w", err)
				}
				return a.print(map[string]int{"rekeyed": rekeyed}, table{
					{fmt.Sprintf("Rekeyed %d. All attributes are under the first key, and only backups still need the others.", rekeyed)},
				})
			})
		})
}
