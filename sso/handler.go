package sso

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

// A Handler serves the four sign-in routes. It holds no state, so a sign-in may begin on one and end on another.
type Handler struct {
	config Config
	jar    jar
}

// A visit is one request in the course of a sign-in.
type visit struct {
	w http.ResponseWriter
	r *http.Request
	// attempt is as much as is known of the sign-in, which is nothing until its cookie has been found.
	attempt attempt
}

// New checks config and makes no call.
func New(config Config) (*Handler, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	config.PublicURL = strings.TrimRight(config.PublicURL, "/")
	config.Realms, config.Keys = slices.Clone(config.Realms), slices.Clone(config.Keys)
	config.Apps = maps.Clone(config.Apps)
	if config.Now == nil {
		config.Now = time.Now
	}
	client := *cmp.Or(config.HTTPClient, &http.Client{Transport: web.Default()})
	// A redirect could carry the client's secret to another host.
	client.CheckRedirect = web.NoRedirects
	config.HTTPClient = &client
	if config.Verifier == nil {
		trusted := gpm.VerifierConfig{HTTPClient: config.HTTPClient, Now: config.Now}
		for _, realm := range config.Realms {
			trusted.Realms = append(trusted.Realms, gpm.Realm{Endpoints: realm.Endpoints})
		}
		config.Verifier = gpm.NewVerifier(trusted)
	}
	return &Handler{config: config, jar: newJar(config)}, nil
}

// ServeHTTP goes by the last segment of the path, so the handler works under any prefix.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var method string
	var step func(*visit) *failure
	switch path.Base(r.URL.Path) {
	case "login":
		method, step = http.MethodGet, h.login
	case "discovery":
		method, step = http.MethodPost, h.discovery
	case "landing":
		method, step = http.MethodPost, h.landing
	case "callback":
		method, step = http.MethodGet, h.callback
	default:
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "no-referrer")
	v := &visit{w: w, r: r, attempt: attempt{Flow: FlowUnknown}}
	if isUnasked(r) {
		// A browser throws a refused prefetch away, and asks again when the user does go there.
		http.Error(w, "Sign-in takes only a user's own navigation.", http.StatusForbidden)
	} else if r.Method != method {
		w.Header().Set("Allow", method)
		h.fail(v, failed(BadRequest, "the route takes only %s", method).withStatus(http.StatusMethodNotAllowed))
	} else if f := step(v); f != nil {
		h.fail(v, f)
	}
}

// finish hands the user over to the app.
func (h *Handler) finish(v *visit, signIn SignIn) *failure {
	app, known := h.config.Apps[v.attempt.Product]
	if signIn.Product = v.attempt.Product; signIn.Product == "" {
		app = h.config.AppURL
	} else if !known {
		return failed(BadRequest, "the product %s was removed during the sign-in", signIn.Product)
	}
	code, err := h.deposit(v.r.Context(), forCode, signIn, codeLife)
	if err != nil {
		return failed(Unavailable, "storing the sign-in: %w", err)
	}
	next, _ := url.Parse(app) // New has checked it
	query := next.Query()
	query.Set("code", code)
	if len(v.attempt.AppState) > 0 {
		query.Set("state", string(v.attempt.AppState))
	}
	next.RawQuery = query.Encode()
	h.tell(v, Result{Outcome: SignedIn})
	v.redirect(next.String())
	return nil
}

func (h *Handler) fail(v *visit, f *failure) {
	reference := uuid.NewString()
	h.tell(v, Result{Outcome: f.outcome, Reference: reference, Err: f.cause})
	h.showFailure(v, f.status, reference)
}

func (h *Handler) tell(v *visit, result Result) {
	if h.config.OnResult != nil {
		result.Flow, result.Location = v.attempt.Flow, v.attempt.Location
		h.config.OnResult(v.r.Context(), result)
	}
}

func (h *Handler) findRealm(matches func(gpm.Endpoints) bool) (Realm, bool) {
	for _, realm := range h.config.Realms {
		if matches(realm.Endpoints) {
			return realm, true
		}
	}
	return Realm{}, false
}

func (v *visit) redirect(address string) {
	v.w.Header().Set("Location", address)
	if v.r.Method == http.MethodPost {
		v.w.WriteHeader(http.StatusSeeOther)
	} else {
		v.w.WriteHeader(http.StatusFound)
	}
}
