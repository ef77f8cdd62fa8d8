package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/spf13/cobra"
)

type scheduled struct {
	ID, Action, Reason, Actor, Product string
	At                                 time.Time
	NeedsConfirming                    bool   `json:"needs_confirming"`
	SubscriptionID                     string `json:"subscription_id"`
	BusinessID                         string `json:"business_id"`
	CompanyName                        string `json:"company_name"`
	OfferID                            string `json:"offer_id"`
	OfferName                          string `json:"offer_name"`
}

func (s scheduled) note() string {
	if s.NeedsConfirming {
		return "Needs confirming. " + s.Reason
	}
	return s.Reason
}

func (a *App) scheduledCommand() *cobra.Command {
	listing := func(use, short string) *cobra.Command {
		query := url.Values{"limit": {"500"}}
		cmd := command(use, short, "scheduled --product loyalty", func(ctx context.Context, _ []string) error {
			return showPages(ctx, a, "/v1/scheduled", query, func(s scheduled) []string {
				return []string{s.ID, moment(s.At), s.Action, s.SubscriptionID, cmp.Or(s.CompanyName, s.BusinessID), offerOf(s.OfferID, s.OfferName, s.Product), s.Actor, s.note()}
			}, "ID", "AT", "ACTION", "SUBSCRIPTION", "COMPANY", "OFFER", "ACTOR", "REASON")
		})
		addQueryFlag(cmd, query, "subscription-id", "only those of the subscription with this `ID`")
		addOfferFlags(cmd, query)
		return cmd
	}
	cmd := listing("scheduled", "List, cancel or confirm what is scheduled")
	cmd.AddCommand(listing("list", "List what is scheduled, soonest first"), a.confirmCommand(),
		command("cancel ID", "Cancel a scheduled action", "scheduled cancel"+exampleSubscription, func(ctx context.Context, args []string) error {
			return a.decideOnScheduled(ctx, http.MethodDelete, args[0], "", "Cancelled")
		}))
	return a.withTokenFlag(cmd)
}

func (a *App) confirmCommand() *cobra.Command {
	var all bool
	cmd := command("confirm ID", "Let a scheduled action that a restore brought back happen", "scheduled confirm --all", func(ctx context.Context, args []string) error {
		if !all {
			return a.decideOnScheduled(ctx, http.MethodPost, args[0], "/confirm", "Confirmed")
		}
		client, err := a.vendorClient(true)
		if err != nil {
			return err
		}
		var reply verbatim[struct{ Confirmed int }]
		if err := client.PostLong(ctx, "/v1/scheduled/confirm", nil, &reply, func(int, int) {}); err != nil {
			return fmt.Errorf("confirm: %w", err)
		}
		return a.print(reply, table{{"Subscriptions whose schedule was confirmed", fmt.Sprint(reply.fields.Confirmed)}})
	})
	cmd.Flags().BoolVar(&all, "all", false, "in place of ID: all of them")
	checkID := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if !all {
			return checkID(cmd, args)
		} else if len(args) > 0 {
			return usageError(cmd, errors.New("give an ID or --all, not both"))
		}
		return nil
	}
	return cmd
}

func (a *App) decideOnScheduled(ctx context.Context, method, id, suffix, done string) error {
	client, err := a.vendorClient(true)
	if err != nil {
		return err
	}
	var s verbatim[subscription]
	if _, err := client.Call(ctx, method, "/v1/scheduled/"+url.PathEscape(id)+suffix, nil, &s); err != nil {
		return fmt.Errorf("%s: %w", id, err)
	}
	return a.print(s, append(table{{done, id}, {"Subscription", s.fields.ID}}, s.fields.scheduledRows()...))
}

func (s subscription) scheduledRows() (t table) {
	for _, each := range s.Scheduled {
		t = append(t, []string{"Scheduled", fmt.Sprintf("%s at %s, as %s", each.Action, moment(each.At), each.ID)})
	}
	return t
}
