// Command gpmbridge-dev runs gpmbridge and everything around it on one laptop: Temporal, a local marketplace,
// a sample backend and conformance checks. It is for development only.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/dev/devstack"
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
		Short:         "Run gpmbridge on a laptop, with Temporal and a local marketplace. Without a command: up",
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	withStack(root, devstack.DefaultPorts(), serve) // Without a command it does what up does.
	root.AddCommand(newUpCommand(), newDemoCommand(), newTemporalCommand(), newGPMCommand(), newBackendCommand(), newCheckCommand(), newVersionCommand())
	return root
}
