package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/dev/devstack"
)

func newUpCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "up",
		Short: "Start everything, walk one subscription through its states, and keep serving",
		Long: "Start Temporal and its UI, the marketplace emulator, gpmbridge and a sample backend, all on loopback.\n" +
			"With --backend or --workflow there is no walk-through, so your backend gets only the orders that you place.",
	}
	withStack(cmd, devstack.DefaultPorts(), serve)
	return cmd
}

func newDemoCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "demo", Short: "Start everything, walk one subscription through its states, and exit"}
	// Nobody will visit it, so any free ports will do.
	ports := devstack.DefaultPorts()
	for _, port := range ports.All() {
		port.Number = 0
	}
	withStack(cmd, ports, func(ctx context.Context, out io.Writer, stack *devstack.Stack, _ devstack.Config) error {
		_, err := stack.WalkThrough(ctx, out)
		return err
	})
	return cmd
}

// withStack gives a command the flags of a stack, and has it use one while that runs.
func withStack(cmd *cobra.Command, ports devstack.Ports, use func(context.Context, io.Writer, *devstack.Stack, devstack.Config) error) {
	cfg := devstack.Config{Ports: ports}
	var offers []string
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&cfg.Dir, "dir", ".gpmbridge", "folder for the data, the settings and the log")
	flags.StringVar(&cfg.BackendURL, "backend", "", "your own webhook's URL (default: the sample backend)")
	flags.StringVar(&cfg.Workflow, "workflow", "", "your own Temporal workflow as the backend, as `TYPE@TASK_QUEUE`")
	flags.StringVar(&cfg.WebhookSecret, "secret", "", "the whsec_ secret that signs webhooks (default: one kept in --dir)")
	flags.StringArrayVar(&offers, "offer", nil, "an offer beside the samples, as ID[=NAME[:CAPABILITY,...]]; repeat for more")
	flags.BoolVar(&cfg.Products, "products", false, "also sell a second product, loyalty")
	for _, port := range cfg.Ports.All() {
		flags.IntVar(&port.Number, port.Flag, port.Number, "port for "+port.Part+"; 0 for any free one")
	}

	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if cfg.Offers, err = parseOffers(offers); err != nil {
			return err
		}
		out := cmd.OutOrStdout()
		fmt.Fprintf(out, "Starting Temporal, a marketplace emulator and gpmbridge, with their data in %s\n", cfg.Dir)
		stack, err := devstack.Start(cmd.Context(), cfg)
		if errors.Is(err, context.Canceled) {
			return errors.New("stopped before everything had started")
		} else if err != nil {
			return err
		}
		err = errors.Join(use(cmd.Context(), out, stack, cfg), stack.Stop())
		fmt.Fprintf(out, "\nStopped. The data stays in %s\n", cfg.Dir)
		return err
	}
}

func serve(ctx context.Context, out io.Writer, stack *devstack.Stack, cfg devstack.Config) error {
	var walked string
	var err error
	if !cfg.OwnBackend() {
		if walked, err = stack.WalkThrough(ctx, out); err == nil {
			err = stack.AddSamples(ctx)
		}
	}
	if ctx.Err() == nil {
		if err != nil { // The console and the log can show why, so the stack stays up.
			fmt.Fprintf(out, "\nSomething is wrong: %v\n", err)
		}
		stack.PrintDirections(ctx, out, companionProgram(), walked)
		fmt.Fprintln(out, "\nReady. Press Ctrl-C to stop.")
	}
	return stack.Wait(ctx)
}

// companionProgram is gpmbridge, called in the way that this program was.
func companionProgram() string {
	if program, found := strings.CutSuffix(os.Args[0], "-dev"); found {
		return program
	}
	return "gpmbridge"
}
