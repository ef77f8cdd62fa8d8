package sso

import (
	"fmt"
	"net/http"

	"github.com/gpmbridge/gpmbridge/gpm"
)

// A Flow is how a sign-in began.
type Flow string

// The flows.
const (
	FlowOIDC      Flow = "oidc"      // at the app, with no company
	FlowDiscovery Flow = "discovery" // at the app
	FlowLanding   Flow = "landing"   // at the marketplace
	FlowUnknown   Flow = "unknown"   // a failed request that belongs to no known sign-in
)

// An Outcome is how a sign-in ended. There are few, so it suits a metric's label.
type Outcome string

// The outcomes.
const (
	SignedIn    Outcome = "signed_in"
	BadRequest  Outcome = "bad_request" // a wrong method, parameter or form
	NoAttempt   Outcome = "no_attempt"  // begun in another browser, too long ago, or not at all
	BadClaims   Outcome = "bad_claims"  // claims that do not decrypt, or do not fit this sign-in
	Replayed    Outcome = "replayed"    // claims or a state that were used before
	Denied      Outcome = "denied"      // the realm refused the login or its code
	BadToken    Outcome = "bad_token"   // an ID token that does not verify
	WrongUser   Outcome = "wrong_user"  // the login was not by the user whom the claims name
	Unavailable Outcome = "unavailable" // the store or the realm could not be reached
)

// A Result is the end of one sign-in, for a log or a metric. It holds no secret.
type Result struct {
	Flow    Flow
	Outcome Outcome
	// Location is empty until the user's realm is known.
	Location gpm.Location
	// Reference is what the failure page showed to the user, and Err is the cause. A success has neither.
	Reference string
	Err       error
}

type failure struct {
	outcome Outcome
	status  int
	cause   error
}

func failed(outcome Outcome, format string, args ...any) *failure {
	f := &failure{outcome: outcome, status: http.StatusBadRequest, cause: fmt.Errorf(format, args...)}
	if outcome == Unavailable {
		f.status = http.StatusServiceUnavailable
	}
	return f
}

func (f *failure) withStatus(status int) *failure {
	f.status = status
	return f
}
