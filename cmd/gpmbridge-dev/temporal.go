package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/dev/devstack"
	"github.com/gpmbridge/gpmbridge/internal/server/temporalserver"
)

func newTemporalCommand() *cobra.Command {
	var cfg temporalserver.Config
	cmd := &cobra.Command{
		Use:   "temporal",
		Short: "Run the embedded Temporal server alone",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			// The server takes work before Start returns, so a signal in that time is an ordinary stop.
			server, err := temporalserver.Start(context.WithoutCancel(cmd.Context()), cfg)
			if busy, ok := errors.AsType[*temporalserver.PortError](err); ok && busy.UI {
				return busyPort(busy.Port, busy.Err, "--ui-port")
			} else if ok {
				return busyPort(busy.Port, busy.Err, "--port")
			} else if err != nil {
				return err
			}
			out := cmd.OutOrStdout()
			fmt.Fprintf(out, "Temporal     %s (namespace %s)\n", server.Address(), temporalserver.Namespace)
			if server.UIURL() != "" {
				fmt.Fprintf(out, "Temporal UI  %s\n", server.UIURL())
			}
			<-cmd.Context().Done()
			return server.Stop()
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&cfg.Dir, "dir", ".gpmbridge/temporal", "folder for the SQLite database")
	flags.IntVar(&cfg.Port, "port", devstack.DefaultPorts().Temporal.Number, "port for Temporal clients, on 127.0.0.1")
	flags.IntVar(&cfg.UIPort, "ui-port", 0, "port for the Temporal UI (default: no UI)")
	flags.StringVar(&cfg.PostgresURL, "postgres", "", "postgres:// URL of a server to keep the data in, instead of --dir")
	flags.BoolVar(&cfg.Verbose, "verbose", false, "print the server's own log")
	return cmd
}
