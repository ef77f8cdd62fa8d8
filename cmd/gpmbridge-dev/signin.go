package main

import (
	"cmp"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/emulator"
)

// signInFlags registers the partner's app with the emulator.
type signInFlags struct {
	app       emulator.SignIn
	publicURL string
	keys      []string
}

func (f *signInFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.publicURL, "public-url", "", "gpmbridge's address in a browser, for the three /sso routes (default: --partner)")
	flags.StringArrayVar(&f.app.RedirectURLs, "redirect-url", nil, "an OIDC callback other than /sso/callback; repeat for more")
	flags.StringVar(&f.app.DiscoveryURL, "discovery-url", "", "a discovery callback other than /sso/discovery")
	flags.StringVar(&f.app.LandingURL, "landing-url", "", "a landing page other than /sso/landing")
	flags.StringArrayVar(&f.keys, "claims-key", []string{emulator.DefaultCauth + "=" + emulator.DefaultClaimsKey},
		"a key for claims, as CAUTH=KEY; repeat for more, oldest first")
	flags.BoolVar(&f.app.SingleQuotes, "single-quotes", false, "write claims in single quotes, not as JSON")
	flags.StringVar(&f.app.ClientID, "sso-client-id", "", "client id for sign-in (default: --client-id)")
	flags.StringVar(&f.app.ClientSecret, "sso-client-secret", "", "client secret for sign-in (default: --client-secret)")
}

func (f *signInFlags) registration(partnerURL string) (emulator.SignIn, error) {
	app, usual := f.app, emulator.SignInAt(cmp.Or(f.publicURL, partnerURL))
	app.DiscoveryURL, app.LandingURL = cmp.Or(app.DiscoveryURL, usual.DiscoveryURL), cmp.Or(app.LandingURL, usual.LandingURL)
	if len(app.RedirectURLs) == 0 {
		app.RedirectURLs = usual.RedirectURLs
	}
	for _, text := range f.keys {
		cauth, key, found := strings.Cut(text, "=")
		if !found {
			return app, errors.New("--claims-key must be written as CAUTH=KEY")
		}
		app.Keys = append(app.Keys, emulator.ClaimsKey{Cauth: cauth, Key: key})
	}
	return app, nil
}
