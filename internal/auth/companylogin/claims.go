package companylogin

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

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
	if c["email"] == nil {
		delete(c, "email_verified") // It must be about the address that is taken.
	}
	for name, value := range more {
		if c[name] == nil {
			c[name] = value
		}
	}
	return nil
}

// doubtsAddress goes by what the provider says. Entra ID says nothing, unless it is set to send xms_edov.
func (c claims) doubtsAddress() bool {
	denies := func(name string) bool {
		return c[name] != nil && c[name] != true && !strings.EqualFold(c.text(name), "true")
	}
	return denies("email_verified") || denies("xms_edov")
}

// pointsElsewhereFor is what Entra ID does when a claim would be too long.
func (c claims) pointsElsewhereFor(name string) bool {
	pointers, _ := c["_claim_names"].(map[string]any)
	return pointers[name] != nil || name == "groups" && c["hasgroups"] != nil
}

// unverifiedClaims may explain a failure, but never give a role. An opaque token has none.
func unverifiedClaims(token string) (said claims) {
	if parts := strings.Split(token, "."); len(parts) == 3 {
		payload, _ := base64.RawURLEncoding.DecodeString(parts[1])
		_ = json.Unmarshal(payload, &said)
	}
	return said
}
