package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

const followEvery = time.Second

type feedEvent struct {
	SubscriptionID string `json:"subscription_id"`
	trail.Entry
}

func (e feedEvent) row() []string {
	return []string{moment(e.At), e.SubscriptionID, e.Actor, string(e.To), messageOf(e.Entry)}
}

// messageOf adds to an event's message what its order added and removed.
func messageOf(e trail.Entry) string {
	text := e.Message
	if e.FormerOfferID != "" {
		text += "; moves to offer " + offerOf(e.OfferID, e.OfferName, "")
	}
	for i, items := range []*models.Items{e.Added, e.Removed} {
		if items == nil {
			continue
		}
		if all := slices.Concat(items.Capabilities, items.Outlets, items.Gateways); len(all) > 0 {
			text += []string{"; adds ", "; removes "}[i] + firstFew(all)
		}
	}
	return text
}

func (a *App) eventsCommand() *cobra.Command {
	var follow bool
	query := url.Values{"limit": {"1000"}}
	cmd := command("events", "List every subscription's events, oldest first", "events --follow --json", func(ctx context.Context, _ []string) error {
		err := a.readFeed(ctx, query, follow)
		if query.Has("cursor") && (err == nil || ctx.Err() != nil) {
			fmt.Fprintf(a.Stderr, "Go on from here with --cursor %s\n", printable(query.Get("cursor")))
		}
		return err
	})
	cmd.Flags().BoolVar(&follow, "follow", false, "go on printing events as they come; with --json, one object a line")
	addQueryFlag(cmd, query, "cursor", "begin after this `CURSOR`, which an earlier run printed; now begins at the end")
	addQueryFlag(cmd, query, "since", "only those from this `TIME` or date on")
	addQueryFlag(cmd, query, "until", "only those before this `TIME` or date")
	addQueryFlag(cmd, query, "type", "only those of these `TYPES`, such as done,refused")
	addQueryFlag(cmd, query, "actor", "only those of this `ACTOR`: gpm, backend, gpmbridge, a token or a person")
	addOfferFlags(cmd, query)
	return a.withTokenFlag(cmd)
}

func (a *App) readFeed(ctx context.Context, query url.Values, follow bool) error {
	client, err := a.vendorClient(false)
	if err != nil {
		return err
	}
	var events []verbatim[feedEvent]
	for answered := false; ; {
		var page struct {
			page[verbatim[feedEvent]]
			More bool
		}
		status, err := client.Call(ctx, http.MethodGet, "/v1/events?"+query.Encode(), nil, &page)
		switch passing := status == 0 || status >= http.StatusInternalServerError; {
		case follow && ctx.Err() != nil:
			return nil //nolint:nilerr // An interrupt is how following ends.
		case err != nil && follow && answered && passing: // A restart of the service does not end the following.
			page.Items, page.More = nil, false
		case err != nil:
			return err
		case len(page.Items) > 0 && page.Next == query.Get("cursor"):
			return errSamePage
		default:
			answered = true
			query.Set("cursor", page.Next)
		}

		switch {
		case page.More && len(page.Items) == 0:
		case follow && len(page.Items) == 0:
			clock.Sleep(ctx, followEvery)
		case follow:
			if err := a.printEach(page.Items); err != nil {
				return err
			}
		case len(page.Items) == 0:
			header := []string{"AT", "SUBSCRIPTION", "ACTOR", "NEW STATUS", "MESSAGE"}
			return printList(a, events, header, func(e verbatim[feedEvent]) []string { return e.fields.row() })
		default:
			events = append(events, page.Items...)
		}
	}
}

// printEach prints a line for each event.
func (a *App) printEach(events []verbatim[feedEvent]) error {
	for _, event := range events {
		if !a.json {
			if err := a.print(nil, table{event.fields.row()}); err != nil {
				return err
			}
			continue
		}
		var line bytes.Buffer
		if err := json.Compact(&line, event.json); err != nil {
			return err
		}
		if err := a.writeJSON(line.String() + "\n"); err != nil {
			return err
		}
	}
	return nil
}
