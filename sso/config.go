package sso

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

const keyLength = 32

// Config sets up a [Handler].
type Config struct {
	// PublicURL is where browsers reach the handler, less /sso. Its cookies need https, or loopback.
	PublicURL string
	// AppURL is where a sign-in ends, with a code and the app's own state added to the query.
	AppURL string
	// Apps has the AppURL of each product. A sign-in ends there if it began with ?product=NAME.
	Apps map[string]string
	// Start is where a sign-in starts. A plain OIDC login needs its location among Realms; discovery does not.
	Start gpm.Endpoints
	// Realms are the locations whose users may sign in.
	Realms []Realm
	// Keys all decrypt claims; the first starts sign-ins. Without any, only the plain OIDC login works.
	Keys []Key
	// Simple trusts decrypted claims without an OIDC login. Whoever holds an unused form from GPM is then
	// that user, and no access token comes with a sign-in.
	Simple bool
	// Store must be shared by all replicas. One process can use a [MemoryStore].
	Store Store

	// Verifier, which is optional, must trust all of Realms. Pass one in to keep its keys across handlers.
	Verifier *gpm.Verifier
	// HTTPClient is optional. Whatever it says, redirects are not followed.
	HTTPClient *http.Client
	// Now replaces the clock.
	Now func() time.Time
	// OnResult, if set, hears how each sign-in ended. It is the only place where a failure's cause is told.
	OnResult func(context.Context, Result)
}

// A Realm is a location whose users may sign in, and the OIDC client registered there.
type Realm struct {
	Endpoints              gpm.Endpoints
	ClientID, ClientSecret string
}

// A Key is a pair that Global Payments issued for home-realm discovery.
type Key struct {
	// CAuth is the key's id.
	CAuth string
	// Key is the 32 characters as issued.
	Key string
}

func (c Config) check() error {
	var errs []error
	refuse := func(wrong bool, format string, args ...any) {
		if wrong {
			errs = append(errs, fmt.Errorf("sso: "+format, args...))
		}
	}
	refuse(!web.IsAddress(c.PublicURL), "PublicURL is not an http or https address")
	refuse(!web.IsAddress(c.AppURL), "AppURL is not an http or https address")
	for product, address := range c.Apps {
		refuse(!web.IsAddress(address), "Apps[%q] is not an http or https address", product)
	}
	refuse(!web.IsAddress(c.Start.BaseURL), "Start has no BaseURL: use gpm.EndpointsFor")
	refuse(c.Store == nil, "Store is nil: one process can use a MemoryStore")
	refuse(len(c.Realms) == 0, "Realms is empty, so nobody could sign in")
	for i, realm := range c.Realms {
		refuse(!web.IsAddress(realm.Endpoints.BaseURL), "Realms[%d] has no BaseURL: use gpm.EndpointsFor", i)
		needsClient := !c.Simple || len(c.Keys) == 0
		refuse(needsClient && !realm.hasClient(), "Realms[%d] needs a ClientID and a ClientSecret", i)
	}
	for i, key := range c.Keys {
		refuse(key.CAuth == "", "Keys[%d] has no CAuth", i)
		refuse(len(key.Key) != keyLength, "Keys[%d].Key has %d characters, not %d", i, len(key.Key), keyLength)
	}
	return errors.Join(errs...)
}

func (r Realm) hasClient() bool { return r.ClientID != "" && r.ClientSecret != "" }
