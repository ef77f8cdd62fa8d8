package cli

import (
	"context"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/platform/buildinfo"
)

func (a *App) versionCommand() *cobra.Command {
	return command("version", "Print the version", "version --json", func(context.Context, []string) error {
		about := map[string]string{"version": a.version(), "go": runtime.Version(), "platform": runtime.GOOS + "/" + runtime.GOARCH}
		return a.print(about, table{{"gpmbridge " + a.version()}})
	})
}

func (a *App) version() string { return buildinfo.Version(a.Version) }
