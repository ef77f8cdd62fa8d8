package gpm

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

const openIDPath = "/protocol/openid-connect"

// Endpoints are the addresses of one location in one environment.
type Endpoints struct {
	Location    Location
	Environment Environment
	// BaseURL is the portal, which also serves the realm.
	BaseURL string
	// APIURL is the root of the API, without /v1.
	APIURL string
	// Issuers are the addresses under which the realm may sign tokens. Empty means RealmURL alone.
	Issuers []string
}

// EndpointsFor derives GPM's own addresses.
func EndpointsFor(env Environment, location Location) Endpoints {
	domain := "mygp." + string(location)
	portal, api := domain, "api."+domain
	if env != Live {
		portal, api = string(env)+"."+portal, string(env)+"-"+api
	}
	e := Endpoints{Location: location, Environment: env, BaseURL: "https://" + portal, APIURL: "https://" + api}
	// GPM's guide shows one realm under both host names.
	e.Issuers = []string{e.RealmURL(), "https://sso." + portal + e.realmPath()}
	return e
}

// RealmURL is the address of the location's Keycloak realm.
func (e Endpoints) RealmURL() string { return strings.TrimRight(e.BaseURL, "/") + e.realmPath() }

// TokenURL is where tokens are issued.
func (e Endpoints) TokenURL() string { return e.RealmURL() + openIDPath + "/token" }

// KeysURL is where the realm publishes its signing keys.
func (e Endpoints) KeysURL() string { return e.RealmURL() + openIDPath + "/certs" }

// DiscoveryURL is where a browser starts home-realm discovery.
func (e Endpoints) DiscoveryURL() string { return strings.TrimRight(e.BaseURL, "/") + "/discovery" }

// HasIssuer reports whether address is one of the realm's own. A trailing slash makes no difference.
func (e Endpoints) HasIssuer(address string) bool {
	address = strings.TrimRight(address, "/")
	for _, issuer := range e.Issuers {
		if strings.TrimRight(issuer, "/") == address {
			return true
		}
	}
	return len(e.Issuers) == 0 && address == e.RealmURL()
}

func (e Endpoints) realmPath() string { return "/auth/realms/mygp-" + string(e.Location) }

func parseRoot(field, address string) (*url.URL, error) {
	if address = strings.TrimRight(address, "/"); !web.IsAddress(address) {
		return nil, fmt.Errorf("gpm: Endpoints.%s is not an http or https address: start from EndpointsFor", field)
	}
	return url.Parse(address)
}
