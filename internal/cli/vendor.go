package cli

import (
	"encoding/json"
	"fmt"
	"net/url"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/data/moving"
	"github.com/gpmbridge/gpmbridge/internal/platform/vendorcall"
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
	client.Token, client.OSUser = cfg.Admin.Tokens[name].Reveal(), osUser()
	if willAct && a.tokenName == "" && len(cfg.Admin.Tokens) > 1 {
		fmt.Fprintf(a.Stderr, "Acting as %s; --as chooses another token. The audit log also gets your user name, %s.\n", printable(name), printable(client.OSUser))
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
