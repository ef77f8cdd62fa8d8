// Package console serves the operators' web pages. They are rendered on the server, run no script,
// and load nothing from elsewhere. Their buttons apply the same rules as the vendor API.
//
// Package bridge wires this one in, and a vendor's program should start there.
package console

import (
	"embed"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/auth/companylogin"
	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/engine/embedded"
	"github.com/gpmbridge/gpmbridge/internal/engine/operator"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const (
	contentPolicy = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
	maxForm       = 64 << 10
	// browse is the right without which the console is of no use, and so the one that signing in takes.
	browse = "GET /v1/subscriptions"
)

//go:embed pages assets
var files embed.FS

// Config sets up the console. All of it is required.
type Config struct {
	Store *store.Store
	// Settings is asked at each request, so that a reload takes effect at once.
	Settings func() Settings
	Log      *slog.Logger
	// Audit is optional.
	Audit *audit.Log
}

// Settings are what a reload may change.
type Settings struct {
	Environment gpm.Environment
	// PublicURL, which is optional, is where browsers reach the console.
	PublicURL string
	// Tokens are those that may sign in, by the name that goes into the trail.
	Tokens map[string]string
	// Roles are by a token's name. A token that has none is an operator's.
	Roles access.Roles
	// CompanyLogin is nil when only tokens sign in.
	CompanyLogin *companylogin.Login
	Catalogue    models.Catalogue
	// Products are the sorted names of all, and TokenProducts limits some tokens, by name.
	Products      []string
	TokenProducts map[string][]string
	// GPM gives the names of companies and merchant locations. Pages work without them.
	GPM map[gpm.Location]*gpm.Client
	// WorkflowURL, if set, gives the page of a subscription's workflow in the Temporal UI.
	WorkflowURL func(subscriptionID string) string
	// VendorWorkflowURL does the same for the vendor's own workflow.
	VendorWorkflowURL func(operationID string) string
	// TemporalUI is for gpmbridge-standalone, whose console also serves that.
	TemporalUI embedded.UI
	// Zone is for days, months and times. Nil means UTC.
	Zone *time.Location
	// SessionLength is 12 hours if it is zero.
	SessionLength time.Duration
	// KeepCalls is how long the log of calls keeps one.
	KeepCalls time.Duration
}

type console struct {
	Config
	// pages holds the templates for each time zone that the settings have named.
	pages sync.Map
	names *names

	knownCookieName atomic.Pointer[string]
}

// New returns the console, which must be served at the root of its host.
func New(config Config) http.Handler {
	c := &console{Config: config}
	c.names = newNames(c.rememberName)
	mux := http.NewServeMux()
	for _, asset := range []string{"assets/base.css", "assets/parts.css", "assets/reports.css", "assets/records.css", "assets/manual.css", "assets/icon.svg"} {
		mux.HandleFunc("GET /"+asset, func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, files, asset) })
	}
	mux.Handle("GET /manual/{page...}", c.open(showManual))
	mux.Handle("GET /login", c.open(c.askForToken))
	mux.Handle("POST /login", c.open(c.signIn))
	mux.Handle("GET "+companylogin.StartPath, c.open(c.beginCompanyLogin))
	mux.Handle("GET "+companylogin.CallbackPath, c.open(c.finishCompanyLogin))
	mux.Handle("POST /logout", c.private(browse, c.signOut))
	mux.Handle("GET /{$}", c.private(browse, c.overview))
	mux.Handle("GET /subscriptions", c.private(browse, c.list))
	mux.Handle("POST /retry", c.private(retryAll, c.retryFailing))
	mux.Handle("GET /subscriptions/{id}", c.private("GET /v1/subscriptions/:id/events", c.subscription))
	mux.Handle("GET /subscriptions/{id}/plan", c.private("GET /v1/subscriptions/:id", c.plan))
	mux.Handle("GET /many", c.private(actOnMany, c.many))
	mux.Handle("POST /many", c.private(actOnMany, c.many))
	mux.Handle("GET /scheduled", c.private("GET /v1/scheduled", c.scheduled))
	mux.Handle("POST /scheduled/confirm", c.private(confirmAll, c.confirmAllScheduled))
	mux.Handle("POST /scheduled/{entry}/confirm", c.private(confirmScheduled, c.decideOnScheduled(operator.Confirm)))
	mux.Handle("POST /scheduled/{entry}/cancel", c.private(cancelScheduled, c.decideOnScheduled(operator.Cancel)))
	mux.Handle("GET /turned-away", c.private("GET /v1/turned-away", c.turnedAway))
	mux.Handle("GET /calls", c.private("GET /v1/calls", c.calls))
	mux.Handle("GET /calls/{call}", c.private("GET /v1/calls", c.call))
	mux.Handle("GET /audit", c.private("GET /v1/audit", c.audit))
	mux.Handle("GET /sessions", c.private("GET /v1/sessions", c.sessions))
	mux.Handle("POST /sessions/end", c.private("DELETE /v1/sessions", c.endSessions))
	mux.Handle("GET /statement", c.private("GET /v1/statement", c.statement))
	mux.Handle("GET /figures", c.private("GET /v1/figures", c.figures))
	for _, extension := range []string{".csv", ".xlsx"} {
		mux.Handle("GET /subscriptions"+extension, c.private(browse, c.export))
		mux.Handle("GET /statement"+extension, c.private("GET /v1/statement", c.downloadStatement))
		mux.Handle("GET /figures"+extension, c.private("GET /v1/figures", c.downloadFigures))
	}
	mux.Handle("POST /subscriptions/{id}/attributes", c.private(access.SeeAttributes, c.revealAttributes))
	for _, action := range access.Actions {
		mux.Handle("POST /subscriptions/{id}/"+formName(action), c.private(action.Right(), func(v *visit) error { return c.act(v, action) }))
	}
	mux.Handle("/", c.open(func(*visit) error { return &problem{http.StatusNotFound, "There is no such page."} }))

	sameOrigin := http.NewCrossOriginProtection()
	sameOrigin.SetDenyHandler(c.open(func(*visit) error { return errForgedForm }))
	return c.withTemporalUI(withPolicy(http.MaxBytesHandler(sameOrigin.Handler(mux), maxForm)))
}

func withPolicy(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentPolicy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")
		next.ServeHTTP(w, r)
	})
}

// A visit is one request, with the settings that were in force when it came.
type visit struct {
	w http.ResponseWriter
	*http.Request
	Settings
	session
}

// open serves a page to anybody.
func (c *console) open(page func(*visit) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v := &visit{w: w, Request: r, Settings: c.Settings()}
		if r.Method == http.MethodPost && r.ParseForm() != nil {
			c.fail(v, &problem{http.StatusBadRequest, "The form cannot be read, or is over the limit of 64 KiB. Nothing was changed."})
		} else if err := page(v); err != nil {
			c.fail(v, err)
		}
	})
}

func (v *visit) redirect(path string) error {
	http.Redirect(v.w, v.Request, path, http.StatusSeeOther)
	return nil
}
