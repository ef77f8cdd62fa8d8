package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/platform/buildinfo"
)

// version is set by the linker: -ldflags "-X main.version=v1.2.3".
var version string

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "gpmbridge-dev", buildinfo.Version(version))
			return err
		},
	}
}
