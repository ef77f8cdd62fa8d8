package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// The ids in the commands' examples.
const (
	exampleKey          = " aadc655afa2f75ccc93edb88dbc923c1aeea83d5"
	exampleOffer        = " 3be2b9e5-4c5c-4ed3-9f93-925dd77c0214"
	exampleSubscription = " 6d1444f8-926b-4b72-94a6-374468370d74"
)

// group makes a command that only holds others. Cobra's own would answer a mistyped one with success.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use: name, Short: short, Args: cobra.ArbitraryArgs, SuggestionsMinimumDistance: 2,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cmd.Help()
			}
			text := fmt.Sprintf("%q is not a command", args[0])
			if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
				text += ": did you mean " + strings.Join(near, " or ") + "?"
			}
			return usageError(cmd, errors.New(text))
		},
	}
	cmd.AddCommand(commands...)
	return cmd
}

// command makes a command that takes the arguments named in use, such as "add-outlets KEY MID…".
func command(use, short, example string, run func(ctx context.Context, args []string) error) *cobra.Command {
	names := strings.Fields(use)[1:]
	return &cobra.Command{
		Use: use, Short: short, Example: "  gpmbridge " + example,
		ValidArgsFunction: cobra.NoFileCompletions,
		Args: func(cmd *cobra.Command, args []string) error {
			switch {
			case len(args) < len(names):
				return usageError(cmd, fmt.Errorf("%s is missing", strings.TrimSuffix(names[len(args)], "…")))
			case len(args) > len(names) && !strings.HasSuffix(use, "…"):
				return usageError(cmd, fmt.Errorf("%q is one argument too many", args[len(names)]))
			}
			for i := range args {
				args[i] = strings.TrimSpace(args[i])
			}
			if i := slices.Index(args, ""); i >= 0 {
				return usageError(cmd, fmt.Errorf("argument %d is empty", i+1))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return run(cmd.Context(), args) },
	}
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nSee: %s --help", err, cmd.CommandPath())
}
