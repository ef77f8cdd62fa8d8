package cli

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/user"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/db/sessions"
	"github.com/gpmbridge/gpmbridge/store"
)

// osUser is who runs the command. Under sudo, it also names the person behind the service's account.
func osUser() string {
	name := "uid " + strconv.Itoa(os.Getuid())
	if current, err := user.Current(); err == nil {
		name = current.Username
	}
	if person := os.Getenv("SUDO_USER"); person != "" && person != name {
		return person + " as " + name
	}
	return name
}

// recordCommand is for a command that works on the database, and so has no token. It goes on if the database is read-only.
func (a *App) recordCommand(ctx context.Context, db *store.Store) {
	words := a.running.Flags().Args()
	a.running.Flags().Visit(func(flag *pflag.Flag) { words = append(words, "--"+flag.Name) })
	err := audit.Write(ctx, db.Tables(), audit.Entry{Actor: "os:" + osUser(), OSUser: osUser(), Via: audit.Command, Action: a.running.Name(), Detail: strings.Join(words, " ")})
	if err != nil {
		a.warnUnrecorded(err)
	}
}

// recordCommandAt is [App.recordCommand] for one that has no store open.
func (a *App) recordCommandAt(ctx context.Context, cfg *config.Config) {
	db, err := store.Open(ctx, store.Config{URL: cfg.Database.Reveal(), PoolSize: 1})
	if err != nil {
		a.warnUnrecorded(err)
		return
	}
	defer db.Close()
	a.recordCommand(ctx, db)
}

func (a *App) warnUnrecorded(err error) {
	fmt.Fprintf(a.Stderr, "The audit log does not have this command: %s\n", printable(err.Error()))
}

func (a *App) auditCommand() *cobra.Command {
	query := url.Values{}
	cmd := command("audit", "List who did and saw what, newest first", "audit --actor pat@example.com --since 2026-11-01", func(ctx context.Context, _ []string) error {
		return showNewest(ctx, a, "/v1/audit", query, func(e audit.Entry) []string {
			return []string{moment(e.At), e.Actor, e.OSUser, e.Via, e.Action, e.SubscriptionID, e.Detail}
		}, "AT", "ACTOR", "OS USER", "VIA", "ACTION", "SUBSCRIPTION", "DETAIL")
	})
	addSpanFlags(cmd, query)
	addQueryFlag(cmd, query, "actor", "only what the token or person with this `NAME` did")
	addQueryFlag(cmd, query, "action", "only this `ACTION`, such as export")
	addQueryFlag(cmd, query, "subscription-id", "only what concerns the subscription with this `ID`")
	return a.withTokenFlag(cmd)
}

func (a *App) sessionsCommand() *cobra.Command {
	query := url.Values{}
	cmd := command("sessions", "List who is signed in to the console", "sessions", func(ctx context.Context, _ []string) error {
		return showPages(ctx, a, "/v1/sessions", query, func(s sessions.Session) []string {
			return []string{s.Actor, s.Login, s.Address, moment(s.StartedAt), moment(s.ExpiresAt)}
		}, "ACTOR", "LOGIN", "ADDRESS", "STARTED", "ENDS")
	})
	addQueryFlag(cmd, query, "actor", "only those of the token or person with this `NAME`")
	cmd.AddCommand(command("end NAME", "End a person's or a token's sessions for good, on every replica", "sessions end pat@example.com", a.endSessions))
	return a.withTokenFlag(cmd)
}

func (a *App) endSessions(ctx context.Context, args []string) error {
	client, err := a.vendorClient(true)
	if err != nil {
		return err
	}
	var answer verbatim[struct{ Ended int }]
	if _, err := client.Call(ctx, http.MethodDelete, "/v1/sessions?"+url.Values{"actor": args}.Encode(), nil, &answer); err != nil {
		return err
	}
	text := "Nobody of that name is signed in: gpmbridge sessions lists those who are."
	if answer.fields.Ended > 0 {
		text = fmt.Sprintf("Ended %d. They can sign in again until you remove their token, or their account at the provider.", answer.fields.Ended)
	}
	return a.print(answer, table{{text}})
}
