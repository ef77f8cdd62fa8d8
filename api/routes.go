// Package api serves GPM's routes, the vendor API, health and metrics, on Gin.
//
// Package bridge wires this one in, and a vendor's program should start there.
package api

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/auth/admintoken"
	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/db/calls"
	"github.com/gpmbridge/gpmbridge/internal/engine/operator"
	"github.com/gpmbridge/gpmbridge/internal/history/turnedaway"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/internal/platform/tracing"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/sso"
	"github.com/gpmbridge/gpmbridge/store"
)

// Settings are what a reload may change.
type Settings struct {
	SyncWait, DuplicateWindow time.Duration
	MaxInFlight               int
	Catalogue                 models.Catalogue
	AdminTokens               admintoken.Set
	AdminRoles                access.Roles
	GPM                       map[gpm.Location]*gpm.Client
	Products                  products.Set
	// AdminProducts limits some tokens, by name, and OwnApps names the products that do not share the top-level app.
	AdminProducts map[string][]string
	OwnApps       []string
	// Strict refuses a field or a filter that the vendor API does not know.
	Strict bool
	// SignIn is nil when sign-in is off.
	SignIn *sso.Handler
	// Zone is for days and months. Nil means UTC.
	Zone *time.Location
}

// A Server makes the handlers of both listeners.
type Server struct {
	Store    *store.Store
	Verifier *gpm.Verifier
	Settings func() *Settings
	// WorthWaiting, which is optional, tells whether an order that comes now can finish within wait.
	WorthWaiting func(wait time.Duration, urgent bool) bool
	// WorthWaitingFor, if set, takes the place of WorthWaiting.
	WorthWaitingFor func(offerID string, wait time.Duration, urgent bool) bool
	// Reconcile starts a reconciliation.
	Reconcile func(context.Context) error
	// Serving ends when the service begins to stop. From then on GPM is not kept waiting, and /readyz fails.
	Serving context.Context
	// Draining, which is optional, tells whether /readyz is to fail ahead of that, while all else goes on.
	Draining func() bool
	// TurnedAway, which is optional, hears of the orders that were not taken.
	TurnedAway *turnedaway.Recorder
	// Calls, Audit and Tracer are optional too.
	Calls   *calls.Recorder
	Audit   *audit.Log
	Tracer  *tracing.Tracer
	Metrics *metrics.Metrics
	Log     *slog.Logger
}

// Public serves GPM's calls, sign-in and health, and nothing else.
func (s *Server) Public() http.Handler {
	router := s.newRouter("public")
	s.serveHealth(router, shared(s.ping), failWithoutDetail)

	// The token comes first, so that no caller without one takes GPM's capacity.
	orders := router.Group("/subscriptions", s.noteIfTurnedAway, s.requireGPM, s.watchOrder, s.newCapacity())
	orders.POST("", s.start)
	orders.PUT("/:id", s.update)
	orders.DELETE("/:id", s.cease)

	visitors := router.Group("/sso", awaitForm, s.newCapacity())
	for _, page := range []string{"login", "discovery", "landing", "callback"} {
		visitors.Match([]string{http.MethodGet, http.MethodPost}, page, s.signIn)
	}
	return withTidyPath(router)
}

// Admin serves the vendor API, health and metrics, and leaves every other path to the console.
func (s *Server) Admin(console http.Handler) http.Handler {
	router := s.health()
	router.NoRoute(func(c *gin.Context) {
		if strings.HasPrefix(c.Request.URL.Path+"/", "/v1/") {
			noRoute(c)
			return
		}
		c.Set(routeKey, "console")
		c.Status(http.StatusOK) // Gin has already put 404 down.
		if isRead(c.Request.Method) {
			defer s.admitReader(c)()
		}
		console.ServeHTTP(c.Writer, c.Request)
	})

	// A route is closed until it has a row in package access, and takes only the inputs that vendor.yaml gives it.
	v1 := router.Group("/v1", s.audited, s.requireAdmin, s.checkInputs())
	browsing := v1.Group("", s.browse)
	browsing.GET("/subscriptions", byOffer, s.list)
	v1.GET("/subscriptions/:id", s.show)
	browsing.GET("/subscriptions/:id/events", s.events)
	for _, action := range access.Actions {
		if v1.POST(action.Path(), s.act(action)); action.OnMany {
			v1.POST("/many/"+action.Name, byOffer, s.actOnMany(action))
		}
	}
	browsing.GET("/scheduled", byOffer, s.listScheduled)
	v1.DELETE("/scheduled/:id", s.decideOnScheduled(operator.Cancel))
	v1.POST("/scheduled/:id/confirm", s.decideOnScheduled(operator.Confirm))
	v1.POST("/scheduled/confirm", byOffer, s.confirmScheduled)
	v1.POST("/retry", byOffer, s.retryFailing)
	v1.GET("/operations/:id", s.showOperation)
	v1.POST("/operations/:id/progress", s.progress)
	browsing.GET("/events", byOffer, s.feed)
	browsing.GET("/turned-away", byOffer, s.turnedAway)
	browsing.GET("/calls", byOffer, s.listCalls)
	browsing.GET("/audit", s.listAudit)
	v1.GET("/sessions", s.listSessions)
	v1.DELETE("/sessions", s.endSessions)
	browsing.GET("/statement", s.statement)
	browsing.GET("/figures", s.figures)
	v1.GET("/entitlements", byOffer, s.entitlements)
	v1.GET("/entitlements/changes", byOffer, s.entitlementChanges)
	v1.POST("/reconcile", s.reconcile)
	v1.GET("/reconcile", s.reconciliation)
	v1.POST("/signins/redeem", s.redeem)
	return withTidyPath(router)
}

// Health serves only health and metrics, for a worker.
func (s *Server) Health() http.Handler { return withTidyPath(s.health()) }

func (s *Server) health() *gin.Engine {
	router := s.newRouter("admin")
	s.serveHealth(router, s.ping, fail)
	router.GET("/metrics", gin.WrapH(s.Metrics.Handler()))
	return router
}
