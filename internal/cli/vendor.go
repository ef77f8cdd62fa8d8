package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/service/moving"
	"github.com/gpmbridge/gpmbridge/internal/service/vendorcall"
)

// withTokenFlag gives --as to commands that call the vendor API.
func (a *App) withTokenFlag(cmd *cobra.Command) *cobra.Command {
	cmd.PersistentFlags().StringVar(&a.tokenName, "as", "", "use the token with this `NAME` in admin.tokens (default: the first that has a value, operators first)")
	return cmd
}

func (a *App) vendorClient(willAct bool) (*vendorcall.Client, error) {
	cfg, err := a.loadConfig()
	if err != nil {
		return nil, err
	}
	name, err := chooseToken(cfg, a.tokenName)
	if err != nil {
		return nil, err
	}
	client, err := newAdminClient(cfg)
	if err != nil {
		return nil, err
	}
	client.Token = cfg.Admin.Tokens[name].Reveal()
	if willAct && a.tokenName == "" && len(cfg.Admin.Tokens) > 1 {
		fmt.Fprintf(a.Stderr, "Acting as %s; --as chooses another token.\n", printable(name))
	}
	return client, nil
}

// A verbatim is one of the API's objects. It is read for a table, and printed by --json just as it came.
type verbatim[T any] struct {
	fields T
	json   json.RawMessage
}

func (v *verbatim[T]) UnmarshalJSON(data []byte) error {
	v.json = append(json.RawMessage{}, data...)
	return json.Unmarshal(data, &v.fields)
}

func (v verbatim[T]) MarshalJSON() ([]byte, error) { return v.json, nil }

// pathTo makes sure that an argument cannot lead to another route.
func pathTo(kind, id, rest string) (string, error) {
	if parsed, err := uuid.Parse(id); err == nil && kind != "subscription" {
		id = parsed.String()
	} else if kind != "subscription" || !moving.IsID(id) { // An imported subscription's need not be a UUID.
		return "", fmt.Errorf("there is no such %s: %q is not an id; find it with gpmbridge subscriptions list --search", kind, id)
	}
	return "/v1/" + kind + "s/" + url.PathEscape(id) + rest, nil
}

// showPages follows every page, and prints nothing unless the whole list came.
func showPages[T any](ctx context.Context, a *App, path string, query url.Values, row func(T) []string, header ...string) error {
	client, err := a.vendorClient(false)
	if err != nil {
		return err
	}
	var items []verbatim[T]
	progress := a.newProgress()
	defer progress.clear()
	for {
		var page struct {
			Items []verbatim[T]
			Next  string
		}
		if err := client.Get(ctx, path+"?"+query.Encode(), &page); err != nil {
			return err
		}
		if items = append(items, page.Items...); page.Next == "" {
			break
		}
		if page.Next == query.Get("cursor") {
			return errors.New("the same page came twice: does a proxy drop the query?")
		}
		query.Set("cursor", page.Next)
		progress.show(len(items), len(items)+len(page.Items), fmt.Sprintf("Read %d", len(items)))
	}
	progress.clear()
	return printList(a, items, header, func(item verbatim[T]) []string { return row(item.fields) })
}

// act posts to a subscription or an operation, and shows the subscription as it then stands.
func (a *App) act(ctx context.Context, kind, id, action string, body any) error {
	path, err := pathTo(kind, id, "/"+action)
	if err != nil {
		return err
	}
	client, err := a.vendorClient(true)
	if err != nil {
		return err
	}
	var s verbatim[subscription]
	status, err := client.Call(ctx, http.MethodPost, path, body, &s)
	if err != nil {
		return fmt.Errorf("%s %s: %w", action, id, err)
	}
	result := "accepted; follow it with gpmbridge subscriptions show " + s.fields.ID
	if action == "erase" {
		result = "done"
	} else if status == http.StatusOK && kind == "subscription" {
		result = "nothing to do"
	}
	return a.print(s, table{{"Subscription", s.fields.ID}, {"Status", s.fields.Status}, {"Result", action + ": " + result}})
}

func (a *App) reconcileCommand() *cobra.Command {
	return a.withTokenFlag(command("reconcile", "Start comparing every subscription with GPM's view of it", "reconcile",
		func(ctx context.Context, _ []string) error {
			client, err := a.vendorClient(false)
			if err != nil {
				return err
			}
			var reply json.RawMessage
			if err := client.Post(ctx, "/v1/reconcile", nil, &reply); err != nil {
				return err
			}
			return a.print(reply, table{{"Started. Differences will show in: gpmbridge subscriptions list --attention"}})
		}))
}
