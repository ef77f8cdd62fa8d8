package cli

import (
	"context"
	"fmt"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/gpm"
)

// locationChecks need all of a location's settings, so that GPM is not called before it has credentials.
func locationChecks(location gpm.Location) []check {
	setting := "gpm.locations." + string(location)
	checkOf := func(what, success, fix string, try func(context.Context, config.GPM) error) check {
		name := fmt.Sprintf("gpm %s %s", location, what)
		return check{name, []string{"gpm.environment", setting}, func(ctx context.Context, cfg *config.Config) []finding {
			if err := try(ctx, cfg.GPM); err != nil {
				return []finding{{name, failed, err.Error(), fix}}
			}
			return []finding{{name, passed, success + " " + cfg.GPM.Endpoints(location).RealmURL(), ""}}
		}}
	}
	return []check{
		checkOf("keys", "fetched from", "Check gpm.environment and "+setting+".base_url, and that this machine may reach GPM. Without the keys, orders get 503.",
			func(ctx context.Context, settings config.GPM) error {
				return gpm.NewVerifier(gpm.VerifierConfig{Realms: settings.Realms()}).CheckKeys(ctx, location)
			}),
		checkOf("credentials", "accepted by", "If GPM answers, check "+setting+".client_id and client_secret: each location and environment has its own.",
			func(ctx context.Context, settings config.GPM) error {
				client, err := gpm.NewClient(settings.Client(location))
				if err != nil {
					return err
				}
				return client.CheckCredentials(ctx)
			}),
	}
}
