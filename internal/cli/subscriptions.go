package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/models"
)

// A subscription is as much of the vendor API's object as tables show.
type subscription struct {
	ID, Status, Location, Market string
	BusinessID                   string `json:"business_id"`
	CompanyKey                   string `json:"company_key"`
	CompanyName                  string `json:"company_name"`
	Product                      string
	OfferName                    string `json:"offer_name"`
	models.Plan
	Attributes map[string]string
	StartedAt  time.Time `json:"started_at"`
	Open       []struct {
		ID, Kind, State, Progress string
		Tries                     int
		Resent                    bool
	} `json:"open_operations"`
	WaitingFor    string `json:"waiting_for"`
	Scheduled     []scheduled
	RefusedChange string `json:"refused_change"`
	LastReport    *struct {
		Status string
		At     time.Time
	} `json:"last_report"`
	Attention struct{ Reason string }
}

func (a *App) subscriptionsCommand() *cobra.Command {
	return a.withTokenFlag(group("subscriptions", "See and mend subscriptions, through the running service",
		a.listCommand(),
		command("show ID", "Show a subscription, and what it waits for", "subscriptions show"+exampleSubscription, a.showSubscription),
		command("events ID", "List a subscription's trail, oldest first", "subscriptions events"+exampleSubscription, a.showEvents),
		a.askCommand("suspend", "Take the service away until it is resumed", "unpaid invoice"),
		a.askCommand("pause", "Rest the service, keeping its data", "closed for winter"),
		a.askCommand("resume", "Give a suspended or paused service back", "invoice paid"),
		a.askCommand("cease", "End a subscription; this cannot be undone", "contract ended"),
		a.retryCommand(),
		a.plainCommand("subscription", "dismiss", "Give up a refused change, for which GPM may still bill, or a report that GPM will not take, or else clear the attention"),
		a.plainCommand("subscription", "adopt-offer", "Change to the offer that reconciliation found at GPM"),
		a.plainCommand("subscription", "confirm", "Let all that a restore brought back as scheduled happen"),
		a.attributesCommand(),
		a.resendCommand(),
		a.plainCommand("subscription", "erase", "Remove all that names or describes the customer of a ceased subscription; this cannot be undone"),
	))
}

func (a *App) listCommand() *cobra.Command {
	query := url.Values{"limit": {"500"}}
	cmd := command("list", "List subscriptions, newest first", "subscriptions list --attention", func(ctx context.Context, _ []string) error {
		return a.listSubscriptions(ctx, "/v1/subscriptions", query)
	})
	addFilterFlags(cmd, query)
	addCompletionFlags(cmd, query)
	return cmd
}

func (a *App) entitlementsCommand() *cobra.Command {
	query := url.Values{}
	cmd := command("entitlements", "List the subscriptions that a company or a MID may use now", "entitlements --business-id 7587485784", nil)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if !query.Has("business_id") && !query.Has("company_key") && !query.Has("mid") {
			return usageError(cmd, errors.New("give --business-id, --company-key or --mid"))
		}
		return a.listSubscriptions(cmd.Context(), "/v1/entitlements", query)
	}
	addSwitch(cmd, query, "all", "also those that are not in service")
	addCompanyFlags(cmd, query)
	return a.withTokenFlag(cmd)
}

func (a *App) listSubscriptions(ctx context.Context, path string, query url.Values) error {
	return showPages(ctx, a, path, query, func(s subscription) []string {
		note := s.WaitingFor
		if s.Attention.Reason != "" {
			note = "Needs attention. " + s.Attention.Reason
		}
		return []string{s.ID, s.Status, s.Market, s.BusinessID, offerOf(s.OfferID, s.OfferName, s.Product), moment(s.StartedAt), s.CompanyName, note}
	}, "ID", "STATUS", "MARKET", "BUSINESS ID", "OFFER", "STARTED", "COMPANY", "NOTE")
}

func (a *App) showEvents(ctx context.Context, args []string) error {
	path, err := pathTo("subscription", args[0], "/events")
	if err != nil {
		return err
	}
	return showPages(ctx, a, path, url.Values{"limit": {"1000"}}, func(e trail.Entry) []string {
		return []string{moment(e.At), e.Actor, string(e.To), e.RequestID, messageOf(e)}
	}, "AT", "ACTOR", "NEW STATUS", "REQUESTID", "MESSAGE")
}

func (a *App) showSubscription(ctx context.Context, args []string) error {
	path, err := pathTo("subscription", args[0], "")
	if err != nil {
		return err
	}
	client, err := a.vendorClient(false)
	if err != nil {
		return err
	}
	var s verbatim[subscription]
	if err := client.Get(ctx, path, &s); err != nil {
		return fmt.Errorf("show %s: %w", args[0], err)
	}
	return a.print(s, subscriptionTable(s.fields))
}

func subscriptionTable(s subscription) table {
	t := table{
		{"Id", s.ID}, {"Status", s.Status}, {"Needs attention", cmp.Or(s.Attention.Reason, "no")}, {"Waiting for", s.WaitingFor},
		{"Location", s.Location}, {"Market", s.Market}, {"Company", s.CompanyName},
		{"Business id", s.BusinessID}, {"Company key", s.CompanyKey}, {"Offer", offerOf(s.OfferID, s.OfferName, s.Product)},
		{"Capabilities", firstFew(s.Capabilities)}, {"Outlets", firstFew(s.Outlets)}, {"Gateways", firstFew(s.Gateways)},
		// Their values may be secrets, so only --json has them.
		{"Attribute names", firstFew(slices.Sorted(maps.Keys(s.Attributes)))}, {"Started", moment(s.StartedAt)},
	}
	if s.LastReport != nil {
		t = append(t, []string{"Last report", s.LastReport.Status + " at " + moment(s.LastReport.At)})
	}
	if t = append(t, s.scheduledRows()...); s.RefusedChange != "" {
		t = append(t, []string{"Refused change", "GPM may have, and bill for, a plan that was refused: " + s.RefusedChange})
	}
	for _, op := range s.Open {
		t = append(t, []string{"Open operation", fmt.Sprintf("%s: %s, %s, tries: %d", op.ID, op.Kind, op.State, op.Tries)})
		if op.Progress != "" {
			t = append(t, []string{"Progress", op.Progress})
		}
	}
	return t
}
