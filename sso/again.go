package sso

import (
	"cmp"
	"net/url"
)

// asksForFreshLogin recognises a realm whose own login page has timed out.
func asksForFreshLogin(query url.Values) bool {
	code := query.Get("error")
	return code == "login_required" || (code == "temporarily_unavailable" && query.Get("error_description") == "authentication_expired")
}

// logInAgain starts the login anew, or the whole sign-in if its claims have expired meanwhile.
func (h *Handler) logInAgain(v *visit, realm Realm) *failure {
	v.attempt.Repeated = true
	if v.attempt.Flow != FlowOIDC {
		claimed, found, err := h.withdraw(v.r.Context(), forLogin, v.attempt.Ticket)
		if err != nil {
			return failed(Unavailable, "reading the claims back: %w", err)
		}
		if !found {
			v.attempt = attempt{State: v.attempt.State, Flow: FlowDiscovery, AppState: v.attempt.AppState, Product: v.attempt.Product, Repeated: true}
			return h.sendToDiscovery(v)
		}
		if v.attempt.Ticket, err = h.deposit(v.r.Context(), forLogin, claimed, attemptLife); err != nil {
			return failed(Unavailable, "storing the claims: %w", err)
		}
	}
	return h.sendToLogin(v, cmp.Or(v.attempt.RealmURL, realm.Endpoints.RealmURL()))
}
