// Package cli is the command line of gpmbridge.
package cli

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/engine/embedded"
)

// An App is one run of the program.
type App struct {
	// Version, if empty, is taken from the build.
	Version        string
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	// Embedded makes the program gpmbridge-standalone.
	Embedded embedded.Start

	running *cobra.Command

	// The flags.
	configPath, location, tokenName string
	json                            bool
}

// Run carries out a command line, and returns its exit status.
func (a *App) Run(ctx context.Context, args []string) int {
	root := a.rootCommand()
	root.SetArgs(append([]string{}, args...)) // cobra takes nil to mean os.Args
	if err := root.ExecuteContext(ctx); err != nil {
		for line := range strings.SplitSeq("gpmbridge: "+err.Error(), "\n") {
			fmt.Fprintln(a.Stderr, printable(line))
		}
		return 1
	}
	return 0
}

func (a *App) rootCommand() *cobra.Command {
	root := group("gpmbridge", "Sell a service on the Global Payments Marketplace (GPM)",
		a.initCommand(),
		a.doctorCommand(),
		a.serveCommand(),
		a.workerCommand(),
		a.migrateCommand(),
		a.subscriptionsCommand(),
		a.operationsCommand(),
		a.entitlementsCommand(),
		a.turnedAwayCommand(),
		a.scheduledCommand(), a.eventsCommand(),
		a.callsCommand(),
		a.auditCommand(),
		a.sessionsCommand(),
		a.statementCommand(),
		a.figuresCommand(),
		a.reconcileCommand(),
		a.noticesCommand(),
		a.importCommand(),
		a.exportCommand(),
		a.backupCommand(),
		a.recoverCommand(),
		a.rekeyCommand(),
		a.merchantCommand(),
		a.sandboxCommand(),
		a.versionCommand(),
	)
	root.Example = `  gpmbridge serve --config /etc/gpmbridge.yaml
  gpmbridge subscriptions list --attention
  gpmbridge merchant companies --location cz --json
  gpmbridge sandbox verify 3be2b9e5-4c5c-4ed3-9f93-925dd77c0214`
	root.PersistentPreRun = func(cmd *cobra.Command, _ []string) { a.running = cmd }
	root.Version = a.version()
	root.SetVersionTemplate("gpmbridge {{.Version}}\n")
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetIn(a.Stdin)
	root.SetOut(a.Stdout)
	root.SetErr(a.Stderr)
	root.SetFlagErrorFunc(usageError)

	flags := root.PersistentFlags()
	flags.StringVar(&a.configPath, "config", "",
		fmt.Sprintf("read the settings from `FILE` (default $%s, or %s)", configVariable, defaultConfigPath))
	flags.BoolVar(&a.json, "json", false, "print one JSON object or array in place of a table")
	_ = root.MarkPersistentFlagFilename("config", "yaml", "yml", "json") // the flag exists
	return root
}
