package config

import (
	"maps"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
)

// AdminOIDC lets people sign in to the console with their company's login.
type AdminOIDC struct {
	Issuer       string `yaml:"issuer"`
	ClientID     string `yaml:"client_id"`
	ClientSecret Secret `yaml:"client_secret"`
	// Claim holds a person's groups. Dots lead into an object.
	Claim string `yaml:"claim"`
	// Roles gives "viewer", "support" or "operator" for each value of the claim that may sign in.
	Roles map[string]string `yaml:"roles"`
	// Products limits a group of Roles to some products. A group that is not named reaches all.
	Products map[string][]string `yaml:"products"`
	// Scopes are asked for beside openid. Without any, they are chosen from those that the provider lists.
	Scopes []string `yaml:"scopes"`
}

// completeRoles spells each role, and each token's name, in the one way that is looked up.
func (a *Admin) completeRoles() {
	for name, role := range maps.Clone(a.Roles) {
		delete(a.Roles, name)
		a.Roles[spelledAsIn(a.Tokens, name)] = strings.ToLower(role)
	}
	if a.OIDC != nil {
		for group, role := range a.OIDC.Roles {
			a.OIDC.Roles[group] = strings.ToLower(role)
		}
	}
}

func (a Admin) tokensWithoutRole() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(a.Tokens)), func(owner string) bool {
		_, named := a.Roles[owner]
		return named
	})
}

// meantBy finds a token without a role whose name is like one under roles.
func (a Admin) meantBy(name string) string {
	for _, owner := range a.tokensWithoutRole() {
		if typed, known := normalKey(name), normalKey(owner); isNear(typed, known) || strings.Contains(typed, known) || strings.Contains(known, typed) {
			return owner
		}
	}
	return ""
}

func (p *problems) checkRoles(a Admin) {
	for _, owner := range slices.Sorted(maps.Keys(a.Roles)) {
		name := "admin.roles." + shown(owner)
		// Passed over, a slip would leave that token an operator's. A line that a removed token has left behind does no harm.
		if _, known := a.Tokens[owner]; !known && a.meantBy(owner) != "" {
			p.add(name, "names no token of admin.tokens, and %s has no role: correct the name, or remove it", shown(a.meantBy(owner)))
		}
		if role := access.Role(a.Roles[owner]); role != access.App && role.Width() == 0 {
			p.add(name, "must be app, viewer, support or operator")
		}
	}
}

func (p *problems) checkOIDC(o AdminOIDC) {
	p.require("admin.oidc.issuer", o.Issuer, "give the provider's address, as its tokens name it")
	if u := p.root("admin.oidc.issuer", o.Issuer); u != nil && !isPrivateChannel(u) {
		p.add("admin.oidc.issuer", "must use https")
	}
	p.require("admin.oidc.client_id", o.ClientID, "register the console with the provider, and give the id that it issues")
	p.require("admin.oidc.claim", o.Claim, "leave it out for groups")
	if len(o.Roles) == 0 {
		p.add("admin.oidc.roles", "is empty, so nobody could sign in: give a group a role, as in {support: operator}")
	}
	for _, group := range slices.Sorted(maps.Keys(o.Roles)) {
		if access.Role(o.Roles[group]).Width() == 0 {
			p.add("admin.oidc.roles."+shown(group), "must be viewer, support or operator")
		}
	}
}
