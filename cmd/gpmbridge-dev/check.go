package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/dev/conformance"
	"github.com/gpmbridge/gpmbridge/internal/dev/devstack"
)

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Check a backend or a partner's service against its contract",
		Args:  cobra.NoArgs,
		// Without this a mistyped check would print help and exit with success.
		RunE: func(*cobra.Command, []string) error {
			return errors.New("say what to check: `check backend URL` or `check partner URL`")
		},
	}
	cmd.AddCommand(newCheckBackendCommand(), newCheckPartnerCommand())
	return cmd
}

func newCheckBackendCommand() *cobra.Command {
	var backend conformance.Backend
	cmd := &cobra.Command{
		Use:   "backend URL",
		Short: "Check a vendor's webhook: signatures, all six events, repeats and late versions",
		Long:  "Check a vendor's webhook. It activates and ceases made-up subscriptions, so do not aim it at production.",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			backend.URL = args[0]
			if backend.Secret, err = webhookSecret(backend.Secret); err != nil {
				return err
			}
			if err := runCheck(cmd, backend.Check); err != nil {
				return err
			}
			fmt.Fprintln(cmd.OutOrStdout(), "Only the answers were checked. Look in your own system to see that each event did its work.")
			return nil
		},
	}
	cmd.Flags().StringVar(&backend.Secret, "secret", "", "a whsec_ secret that the backend verifies with (default: $WEBHOOK_SECRET)")
	cmd.Flags().StringVar(&backend.OfferID, "offer", emulator.SampleOfferID, "an offer that the backend provides")
	return cmd
}

func newCheckPartnerCommand() *cobra.Command {
	var partner conformance.Partner
	cmd := &cobra.Command{
		Use:   "partner URL",
		Short: "Check any implementation of the three routes that GPM calls",
		Long:  "Check the start, update and cease routes under URL. The service must trust a running emulator, and report to it.",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			partner.URL = args[0]
			return runCheck(cmd, partner.Check)
		},
	}
	cmd.Flags().StringVar(&partner.GPM, "gpm", fmt.Sprint("http://127.0.0.1:", devstack.DefaultPorts().GPM.Number), "the running emulator")
	cmd.Flags().StringVar(&partner.OfferID, "offer", emulator.SampleOfferID, "an offer that the partner sells")
	cmd.Flags().DurationVar(&partner.Wait, "wait", time.Minute, "how long a report may take to follow a 201")
	return cmd
}

func runCheck(cmd *cobra.Command, check func(context.Context, func(conformance.Result)) error) error {
	out, rules, broken, unknown := cmd.OutOrStdout(), 0, 0, 0
	err := check(cmd.Context(), func(r conformance.Result) {
		switch rules++; {
		case r.Problem != "":
			broken++
			fmt.Fprintf(out, "FAIL  %s\n      Seen: %s\n      Advice: %s\n", r.Rule, r.Problem, r.Advice)
		case r.Unknown != "":
			unknown++
			fmt.Fprintf(out, "?     %s\n      Could not tell: %s\n      Check it yourself: %s\n", r.Rule, r.Unknown, r.Advice)
		default:
			fmt.Fprintf(out, "pass  %s\n", r.Rule)
		}
	})
	switch {
	case err != nil:
		return err
	case broken > 0:
		return fmt.Errorf("%d of %d rules failed", broken, rules)
	case unknown > 0:
		fmt.Fprintf(out, "%d of %d rules passed, and none failed. The check could not tell for the other %d.\n", rules-unknown, rules, unknown)
	default:
		fmt.Fprintf(out, "All %d rules passed.\n", rules)
	}
	return nil
}
