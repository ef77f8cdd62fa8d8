package config

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/gpm"
)

// GPM is the marketplace: one environment, and the locations sold in.
type GPM struct {
	Environment gpm.Environment           `yaml:"environment"`
	Locations   map[gpm.Location]Location `yaml:"locations"`
}

// A Location is what Global Payments issued for one location.
type Location struct {
	ClientID     string `yaml:"client_id"`
	ClientSecret Secret `yaml:"client_secret"`
	// Callers are the clients (the azp claim) that may call the service.
	Callers []string `yaml:"callers"`

	// BaseURL, APIURL and Issuers are optional: see [GPM.Endpoints].
	BaseURL string   `yaml:"base_url"`
	APIURL  string   `yaml:"api_url"`
	Issuers []string `yaml:"issuers"`

	// SSOClientID and SSOClientSecret are optional: see [Config.SignInClient].
	SSOClientID     string `yaml:"sso_client_id"`
	SSOClientSecret Secret `yaml:"sso_client_secret"`
}

// Endpoints gives a location's addresses: GPM's own, except as overridden. Another BaseURL takes the API and
// the issuer with it, so that a test against a stand-in never reaches GPM.
func (g GPM) Endpoints(location gpm.Location) gpm.Endpoints {
	given, e := g.Locations[location], gpm.EndpointsFor(g.Environment, location)
	if g.isMoved(location) {
		e.BaseURL = strings.TrimRight(given.BaseURL, "/")
		e.APIURL, e.Issuers = e.BaseURL, []string{e.RealmURL()}
	}
	e.APIURL = cmp.Or(strings.TrimRight(given.APIURL, "/"), e.APIURL)
	if len(given.Issuers) > 0 {
		e.Issuers = slices.Clone(given.Issuers)
	}
	return e
}

func (g GPM) isMoved(location gpm.Location) bool {
	base := strings.TrimRight(g.Locations[location].BaseURL, "/")
	return base != "" && !strings.EqualFold(base, gpm.EndpointsFor(g.Environment, location).BaseURL)
}

// Names lists the locations that are set, in order.
func (g GPM) Names() []gpm.Location { return slices.Sorted(maps.Keys(g.Locations)) }

// Realms are what a [gpm.Verifier] should trust.
func (g GPM) Realms() []gpm.Realm {
	var realms []gpm.Realm
	for _, location := range g.Names() {
		realms = append(realms, gpm.Realm{Endpoints: g.Endpoints(location), Callers: g.Locations[location].Callers})
	}
	return realms
}

// Client is what a [gpm.Client] for the location needs.
func (g GPM) Client(location gpm.Location) gpm.Config {
	given := g.Locations[location]
	return gpm.Config{Endpoints: g.Endpoints(location), ClientID: given.ClientID, ClientSecret: given.ClientSecret.Reveal()}
}

// SignInClient is the OIDC client for sign-ins at a location: the location's own for sign-in,
// or else the one under SSO, or else the API's.
func (c *Config) SignInClient(location gpm.Location) (id string, secret Secret) {
	switch given := c.GPM.Locations[location]; {
	case given.SSOClientID != "":
		return given.SSOClientID, given.SSOClientSecret
	case c.SSO != nil && c.SSO.ClientID != "":
		return c.SSO.ClientID, c.SSO.ClientSecret
	default:
		return given.ClientID, given.ClientSecret
	}
}

func (p *problems) checkGPM(g GPM) {
	if env, err := gpm.ParseEnvironment(string(g.Environment)); err != nil || env != g.Environment {
		p.add("gpm.environment", "must be live, uat1 or uat2: it has no default")
	}
	if len(g.Locations) == 0 {
		p.add("gpm.locations", "is empty: add cz, sk, at, ro or global, with the credentials that Global Payments issued")
	}
	for _, location := range g.Names() {
		name, given := fmt.Sprintf("gpm.locations.%s", location), g.Locations[location]
		if !slices.Contains(gpm.Locations(), location) {
			p.add(name, "is not a location: use cz, sk, at, ro or global")
		}
		p.require(name+".client_id", given.ClientID, "give the client id that Global Payments issued")
		p.require(name+".client_secret", given.ClientSecret.Reveal(), "give the secret that Global Payments issued")
		p.require(name+".callers", strings.Join(given.Callers, ""), "list the client ids that GPM calls you with")
		p.together(name+".sso_client_id", given.SSOClientID, name+".sso_client_secret", given.SSOClientSecret.Reveal())

		address := func(key, value string) {
			if u := p.root(name+key, value); u != nil && g.Environment == gpm.Live && !isPrivateChannel(u) {
				p.add(name+key, "must use https in the live environment")
			}
		}
		address(".base_url", given.BaseURL)
		address(".api_url", given.APIURL)
		for i, issuer := range given.Issuers {
			address(fmt.Sprintf(".issuers.%d", i+1), issuer)
		}
		if strings.HasSuffix(strings.TrimRight(given.APIURL, "/"), "/v1") {
			p.add(name+".api_url", "ends in /v1: leave that out")
		}
	}
}
