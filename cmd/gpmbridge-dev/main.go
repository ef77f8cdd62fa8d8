// Command gpmbridge-dev runs everything around gpmbridge on one laptop: Temporal, a local marketplace, and
// conformance checks. It is for development only.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After the first signal a second one ends the process at once.
	context.AfterFunc(ctx, stop)
	if err := newRootCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "gpmbridge-dev:", err)
		os.Exit(1)
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "gpmbridge-dev",
		Short:         "Temporal, a local marketplace and conformance checks, for developing with gpmbridge",
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(newTemporalCommand(), newGPMCommand(), newCheckCommand(), newVersionCommand())
	return root
}
