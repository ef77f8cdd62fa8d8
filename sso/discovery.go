package sso

import (
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	maxAppState  = 1024
	maxFormBytes = 32 << 10
	// Claims carry no time, so only this memory stops an old form from being posted again.
	claimsRemembered = 400 * 24 * time.Hour
)

// login starts a sign-in at the app's request.
func (h *Handler) login(v *visit) *failure {
	query := v.r.URL.Query()
	if len(query.Get("state")) > maxAppState {
		return failed(BadRequest, "the app's state is longer than %d bytes", maxAppState)
	}
	v.attempt.AppState = []byte(query.Get("state"))
	if f := h.readProduct(v); f != nil {
		return f
	}
	switch flow := Flow(strings.ToLower(query.Get("flow"))); flow {
	case FlowOIDC:
		v.attempt.Flow, v.attempt.Location = flow, h.config.Start.Location
		return h.sendToLogin(v, h.config.Start.RealmURL())
	case FlowDiscovery, "":
		v.attempt.Flow = FlowDiscovery
		return h.sendToDiscovery(v)
	default:
		return failed(BadRequest, "the flow %q is neither discovery nor oidc", models.Excerpt(string(flow)))
	}
}

// readProduct passes over the parameter where there are no products, as any other that it does not know.
func (h *Handler) readProduct(v *visit) *failure {
	product := models.NormalID(v.r.URL.Query().Get("product"))
	if _, known := h.config.Apps[product]; known {
		v.attempt.Product = product
	} else if product != "" && len(h.config.Apps) > 0 {
		return failed(BadRequest, "there is no product %q", models.Excerpt(product))
	}
	return nil
}

func (h *Handler) sendToDiscovery(v *visit) *failure {
	if len(h.config.Keys) == 0 {
		return failed(BadRequest, "home-realm discovery needs a key, and none is set: add one, or use flow=oidc")
	}
	h.jar.begin(v)
	query := url.Values{"state": {v.attempt.State}, "cauth": {h.config.Keys[0].CAuth}}
	v.redirect(h.config.Start.DiscoveryURL() + "?" + query.Encode())
	return nil
}

// discovery takes GPM's answer to sendToDiscovery.
func (h *Handler) discovery(v *visit) *failure {
	if f := h.jar.resume(v); f != nil {
		return f
	}
	if v.attempt.isAtLogin() {
		return failed(NoAttempt, "the state belongs to an OIDC login, not to discovery")
	}
	if f := h.jar.checkAge(v.attempt); f != nil {
		return f
	}
	if f := v.readForm(); f != nil {
		return f
	}
	return h.takeClaims(v, h.config.Keys)
}

// landing takes a user who set out from the marketplace.
func (h *Handler) landing(v *visit) *failure {
	v.attempt.Flow = FlowLanding
	if f := h.readProduct(v); f != nil {
		return f
	}
	if f := v.readForm(); f != nil {
		return f
	}
	cauth := v.r.PostForm.Get("x-cauth")
	// A key can be rotated while its id stays, so several may match.
	keys := slices.DeleteFunc(slices.Clone(h.config.Keys), func(key Key) bool { return key.CAuth != cauth })
	if len(keys) == 0 {
		return failed(BadClaims, "no key has the id %q: GPM uses the oldest key that is active", models.Excerpt(cauth))
	}
	return h.takeClaims(v, keys)
}

func (v *visit) readForm() *failure {
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, maxFormBytes)
	err := v.r.ParseForm()
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return failed(BadRequest, "the form is larger than %d KiB", maxFormBytes>>10).withStatus(http.StatusRequestEntityTooLarge)
	}
	if err != nil {
		return failed(BadRequest, "the form cannot be read")
	}
	return nil
}

// takeClaims goes on from GPM's form. The cipher has no MAC, so a sender who could tell one refusal from another
// could decrypt and forge: until the claims are accepted, nothing of them may reach the page.
func (h *Handler) takeClaims(v *visit, keys []Key) *failure {
	sealed, err := parseSealedClaims(v.r.PostForm)
	if err != nil {
		return failed(BadClaims, "%w", err)
	}
	c, err := sealed.open(keys)
	if err != nil {
		return failed(BadClaims, "%w", err)
	}
	// The landing page has no state, and so refuses claims that were made for some browser's discovery.
	if c.state != v.attempt.State {
		return failed(BadClaims, "the claims were made for another state")
	}
	realm, known := h.findRealm(func(e gpm.Endpoints) bool { return e.HasIssuer(c.authURL) })
	if !known {
		return failed(BadClaims, "the auth_url %q is not the realm of a location that is set", models.Excerpt(c.authURL))
	}
	ctx := v.r.Context()
	if f := h.useOnce(ctx, forClaims, sealed.identity(), claimsRemembered); f != nil {
		return f
	}
	if v.attempt.Flow == FlowDiscovery {
		if f := h.useOnce(ctx, forState, v.attempt.State, attemptLife); f != nil {
			return f
		}
	}

	v.attempt.Location, v.attempt.Locale = realm.Endpoints.Location, localeOf(c.language)
	c.signIn.Location, c.signIn.Flow = v.attempt.Location, v.attempt.Flow
	if h.config.Simple {
		return h.finish(v, c.signIn)
	}
	if v.attempt.Ticket, err = h.deposit(ctx, forLogin, c.signIn, attemptLife); err != nil {
		return failed(Unavailable, "storing the claims: %w", err)
	}
	return h.sendToLogin(v, c.authURL)
}
