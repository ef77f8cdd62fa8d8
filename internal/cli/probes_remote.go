package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/gpm"
)

// locationProbes need all of a location's settings, so that GPM is not called before it has credentials.
func locationProbes(location gpm.Location) []probe {
	setting := "gpm.locations." + string(location)
	probeOf := func(what, success, fix string, check func(context.Context, config.GPM) error) probe {
		name := fmt.Sprintf("gpm %s %s", location, what)
		return probe{name, []string{"gpm.environment", setting}, func(ctx context.Context, cfg *config.Config) []finding {
			if err := check(ctx, cfg.GPM); err != nil {
				return []finding{{name, failed, err.Error(), fix}}
			}
			return []finding{{name, passed, success + " " + cfg.GPM.Endpoints(location).RealmURL(), ""}}
		}}
	}
	return []probe{
		probeOf("keys", "fetched from", "Check gpm.environment and "+setting+".base_url, and that this machine may reach GPM. Without the keys, orders get 503.",
			func(ctx context.Context, settings config.GPM) error {
				return gpm.NewVerifier(gpm.VerifierConfig{Realms: settings.Realms()}).CheckKeys(ctx, location)
			}),
		probeOf("credentials", "accepted by", "If GPM answers, check "+setting+".client_id and client_secret: each location and environment has its own.",
			func(ctx context.Context, settings config.GPM) error {
				client, err := gpm.NewClient(settings.Client(location))
				if err != nil {
					return err
				}
				return client.CheckCredentials(ctx)
			}),
	}
}

func checkListeners(ctx context.Context, cfg *config.Config) []finding {
	found := func(status, detail, fix string) []finding { return []finding{{"listeners", status, detail, fix}} }
	client, err := newAdminClient(cfg)
	for _, files := range []config.TLS{cfg.TLS, cfg.Admin.TLS} {
		if files.CertFile != "" && err == nil {
			_, err = tls.LoadX509KeyPair(files.CertFile, files.KeyFile)
		}
	}
	if err != nil {
		return found(failed, err.Error(), "Under tls and admin.tls, name a PEM certificate and its key that this user can read.")
	}
	if err := client.Get(ctx, "/readyz", &struct{}{}); err != nil {
		return found(warned, fmt.Sprintf("nothing is ready at %s: %v", cfg.Admin.URL, cmp.Or(errors.Unwrap(err), err)),
			"Start gpmbridge serve, or if it runs elsewhere set admin.url.")
	}
	return found(passed, "the service at "+cfg.Admin.URL+" is ready", "")
}
