package companylogin

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/models"
)

// notAnAddress marks a name, so that it cannot pass for a token's or for gpm.
const notAnAddress = "oidc:"

// A Person is somebody whom the provider has signed in. A session keeps it.
type Person struct {
	// Name goes into the trail.
	Name string `json:"name"`
	// Groups are the values of the claim, and Source the provider, client and claim that they came from.
	Groups []string `json:"groups"`
	Source string   `json:"source"`
}

// Role is the widest that the settings now give one of the person's groups. The error says why there is none.
func (l *Login) Role(p Person) (role access.Role, err error) {
	for _, group := range p.Groups {
		if given := access.Role(l.settings.Roles[group]); given.Width() > role.Width() {
			role = given
		}
	}
	switch {
	case p.Source != l.source():
		return "", errors.New("the company login has changed since")
	case l.settings.Claim == "email" && len(p.Groups) > 0 && strings.HasPrefix(p.Name, notAnAddress):
		return "", errors.New("the provider has not verified your mail address")
	case role != "":
		return role, nil
	case len(p.Groups) == 0:
		return "", fmt.Errorf("the login gave no %q for you", l.settings.Claim)
	}
	return "", fmt.Errorf("none of your %q has one: %s", l.settings.Claim, models.Excerpt(strings.Join(p.Groups, ", ")))
}

// Products are those that a person with a role is limited to, or nil. Only the groups with that role count:
// a viewer of all products who is an operator of one must not become an operator of all.
func (l *Login) Products(p Person, role access.Role) (names []string) {
	for _, group := range p.Groups {
		if access.Role(l.settings.Roles[group]) != role {
			continue
		}
		limit, limited := l.settings.Products[group]
		if names = append(names, limit...); !limited {
			return nil
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (l *Login) source() string {
	return strings.Join([]string{l.settings.Issuer, l.settings.ClientID, l.settings.Claim}, " ")
}

func (l *Login) personOf(said claims) Person {
	// An address that nobody checked could be anybody's.
	name := said.text("email")
	if said.doubtsAddress() || !strings.Contains(name, "@") {
		name = notAnAddress + cmp.Or(said.text("preferred_username"), said.text("sub"))
	}
	p := Person{Name: models.Excerpt(name), Source: l.source()}
	switch value := said.find(l.settings.Claim).(type) {
	case string:
		p.Groups = []string{value}
	case map[string]any: // As Zitadel gives roles.
		maps.DeleteFunc(value, func(_ string, granted any) bool { return granted == nil || granted == false })
		p.Groups = slices.Sorted(maps.Keys(value))
	case []any:
		for _, entry := range value {
			if group, ok := entry.(string); ok {
				p.Groups = append(p.Groups, group)
			}
		}
	}
	return p
}
