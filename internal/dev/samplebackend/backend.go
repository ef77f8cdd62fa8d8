// Package samplebackend is a make-believe vendor's app for gpmbridge-dev: a webhook that keeps tenants in memory,
// a page for signed-in users, and a switch that breaks the webhook. Only the webhook is guarded, so keep it on loopback.
package samplebackend

import (
	"net/http"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/internal/platform/vendorcall"
)

// The paths that gpmbridge's backend.url and sso.app_url end in.
const (
	EventsPath   = "/gpm/events"
	SignedInPath = "/gpm/signed-in"
)

// Config says how the app and gpmbridge reach and trust each other.
type Config struct {
	WebhookSecret string
	// PublicURL is gpmbridge's public_url, where a sign-in starts.
	PublicURL string
	// AdminURL and AdminToken lead to the vendor API.
	AdminURL, AdminToken string
}

type app struct {
	publicURL string
	api       *vendorcall.Client
	tenants   tenants
	broken    atomic.Bool
	sessions  sync.Map // Of sso.SignIn, by the cookie's value.
}

// New returns the whole app.
func New(cfg Config) (http.Handler, error) {
	a := &app{
		publicURL: strings.TrimRight(cfg.PublicURL, "/"),
		api:       &vendorcall.Client{URL: strings.TrimRight(cfg.AdminURL, "/"), Token: cfg.AdminToken},
		tenants:   tenants{byID: map[string]tenant{}},
	}
	webhook, err := backend.NewHandler(backend.ProvisionerFunc(a.provision), cfg.WebhookSecret)
	if err != nil {
		return nil, err
	}
	mux := http.NewServeMux()
	mux.Handle(EventsPath, webhook)
	mux.HandleFunc("GET /{$}", a.showHome)
	mux.HandleFunc("GET /sign-in", a.beginSignIn)
	mux.HandleFunc("GET "+SignedInPath, a.finishSignIn)
	mux.HandleFunc("POST /sign-out", a.signOut)
	mux.HandleFunc("POST /break", a.setBroken(true))
	mux.HandleFunc("POST /mend", a.setBroken(false))
	return http.NewCrossOriginProtection().Handler(mux), nil
}

func (a *app) setBroken(broken bool) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		a.broken.Store(broken)
		http.Redirect(w, r, "/", http.StatusSeeOther)
	}
}
