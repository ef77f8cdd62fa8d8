package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"

	"github.com/gpmbridge/gpmbridge/config"
)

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
