package companylogin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/models"
)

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
		if given := access.Role(l.settings.Roles[group]); given != "" && role != access.Operator {
			role = given
		}
	}
	switch {
	case p.Source != l.source():
		return "", errors.New("the company login has changed since")
	case role != "":
		return role, nil
	case len(p.Groups) == 0:
		return "", fmt.Errorf("the login gave no %q for you", l.settings.Claim)
	}
	return "", fmt.Errorf("none of your %q has one: %s", l.settings.Claim, models.Excerpt(strings.Join(p.Groups, ", ")))
}

func (l *Login) source() string {
	return strings.Join([]string{l.settings.Issuer, l.settings.ClientID, l.settings.Claim}, " ")
}

func (l *Login) personOf(said claims) Person {
	// An address that nobody checked could be anybody's. Any other name is marked, so that it cannot pass for a token's or for gpm.
	name := said.text("email")
	if verified := said["email_verified"]; verified == false || verified == "false" || !strings.Contains(name, "@") {
		name = "oidc:" + cmp.Or(said.text("preferred_username"), said.text("sub"))
	}
	p := Person{Name: models.Excerpt(name), Source: l.source()}
	switch value := said.find(l.settings.Claim).(type) {
	case string:
		p.Groups = []string{value}
	case []any:
		for _, entry := range value {
			if group, ok := entry.(string); ok {
				p.Groups = append(p.Groups, group)
			}
		}
	}
	return p
}

type claims map[string]any

func (c claims) text(name string) string {
	text, _ := c[name].(string)
	return text
}

// find tries a name whole before it takes its dots for a path, since some providers name claims by a URL.
func (c claims) find(name string) any {
	for i := len(name); i > 0; i = strings.LastIndex(name[:i], ".") {
		value, found := c[name[:i]]
		if found && i == len(name) {
			return value
		}
		if inner, ok := value.(map[string]any); ok {
			return claims(inner).find(name[i+1:])
		}
	}
	return nil
}

func (c claims) addUserInfo(ctx context.Context, provider *oidc.Provider, token *oauth2.Token) error {
	info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(token))
	if err != nil {
		return err
	}
	var more claims
	if info.Subject != c.text("sub") || info.Claims(&more) != nil {
		return errors.New("it is of somebody else")
	}
	for name, value := range more {
		if c[name] == nil {
			c[name] = value
		}
	}
	return nil
}
