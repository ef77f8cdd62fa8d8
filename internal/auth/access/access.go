// Package access says what each role may do. The vendor API and the console both go by its one table.
package access

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/platform/products"
)

// A Role is what a token or a person is trusted with.
type Role string

// The roles.
const (
	App      Role = "app"
	Viewer   Role = "viewer"
	Support  Role = "support"
	Operator Role = "operator"
)

// Width orders the roles of people from the narrowest, which has 1. Any other has 0.
func (r Role) Width() int { return slices.Index(people, r) + 1 }

// Roles holds tokens' roles by the token's name.
type Roles map[string]Role

// Of takes a token that is not named for an operator's.
func (r Roles) Of(tokenName string) Role {
	if role, named := r[tokenName]; named {
		return role
	}
	return Operator
}

// The rights that are not routes.
const (
	SeeAttributes  = "see the values of attributes"
	ChangeTemporal = "change workflows in the Temporal UI"
)

var (
	everyone = []Role{App, Viewer, Support, Operator}
	people   = []Role{Viewer, Support, Operator}
	// helpdesk may get work moving, and switchers may stop and resume a customer's service.
	helpdesk  = []Role{Support, Operator}
	switchers = []Role{App, Support, Operator}
	providers = []Role{App, Operator}
	operators = []Role{Operator}
)

// rights has a row for each route of the vendor API that is not among [Actions]. A page or a button of the console names the route that it stands for.
var rights = withActions(map[string][]Role{
	"GET /v1/entitlements/changes": everyone,
	"GET /v1/entitlements":         everyone,
	"GET /v1/subscriptions/:id":    everyone,
	"GET /v1/operations/:id":       everyone,

	"GET /v1/subscriptions":            people,
	"GET /v1/subscriptions/:id/events": people,
	"GET /v1/events":                   people,
	"GET /v1/reconcile":                people,
	"GET /v1/turned-away":              people,
	"GET /v1/scheduled":                people,
	"GET /v1/calls":                    people,
	"GET /v1/figures":                  people,
	"GET /v1/statement":                people,

	SeeAttributes:                      providers,
	"POST /v1/signins/redeem":          providers,
	"POST /v1/operations/:id/progress": providers,

	"POST /v1/retry": helpdesk,

	"DELETE /v1/scheduled/:id":       operators,
	"POST /v1/scheduled/:id/confirm": operators,
	"POST /v1/scheduled/confirm":     operators,
	"GET /v1/audit":                  operators,
	"GET /v1/sessions":               operators,
	"DELETE /v1/sessions":            operators,
	"POST /v1/reconcile":             operators,
	ChangeTemporal:                   operators,
})

// May tells whether the role has a right. One that the table lacks is nobody's.
func (r Role) May(right string) bool { return slices.Contains(rights[right], r) }

// Check is [Role.May] with the reason.
func (r Role) Check(right string) error {
	if r.May(right) {
		return nil
	}
	return &DeniedError{role: r, allowed: rights[right]}
}

// wholeInstallation are the rights that no product owns, which a caller who is limited to products never has.
var wholeInstallation = []string{
	"GET /v1/reconcile", "POST /v1/reconcile", "GET /v1/audit", "GET /v1/sessions", "DELETE /v1/sessions",
}

// CheckIn is [Role.Check] for the caller of a context.
func (r Role) CheckIn(ctx context.Context, right string) error {
	if products.ScopeOf(ctx).Limited() && slices.Contains(wholeInstallation, right) {
		return &DeniedError{limited: true}
	}
	return r.Check(right)
}

// A DeniedError is a request that its caller's role does not allow.
type DeniedError struct {
	role    Role
	allowed []Role
	limited bool
}

func (e *DeniedError) Error() string {
	if e.limited {
		return "this concerns the whole installation, and is closed to those who are limited to products"
	}
	if len(e.allowed) == 0 {
		return "no role may do this"
	}
	names := make([]string, len(e.allowed))
	for i, role := range e.allowed {
		names[i] = string(role)
	}
	return fmt.Sprintf("the role %s may not do this: it takes the role %s", e.role, strings.Join(names, " or "))
}
