package api

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/db/sessions"
	"github.com/gpmbridge/gpmbridge/internal/platform/vendorcall"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// revealedKey lists the subscriptions whose attributes an answer has in the clear.
	revealedKey = "revealed"
	// detailKey holds what a handler has to say in the audit log.
	detailKey = "detail"
)

var (
	// deeds always get an entry.
	deeds = map[string]string{
		"GET /v1/statement":                audit.Statement,
		"GET /v1/figures":                  audit.Figures,
		"POST /v1/retry":                   audit.RetryAll,
		"POST /v1/many/suspend":            audit.ActOnMany,
		"POST /v1/many/pause":              audit.ActOnMany,
		"POST /v1/many/resume":             audit.ActOnMany,
		"POST /v1/many/cease":              audit.ActOnMany,
		"POST /v1/reconcile":               audit.Reconcile,
		"DELETE /v1/sessions":              audit.EndSessions,
		"POST /v1/subscriptions/:id/erase": access.Erase,
	}
	// looks get one unless they are an app's.
	looks = map[string]string{
		"GET /v1/subscriptions":            audit.List,
		"GET /v1/subscriptions/:id":        audit.View,
		"GET /v1/subscriptions/:id/events": audit.View,
		"GET /v1/operations/:id":           audit.View,
	}
	// appRoutes are called at a merchant's every visit. On these, a token that has no role is taken for an app's.
	appRoutes = []string{"/v1/entitlements", "/v1/entitlements/changes", "/v1/signins/redeem"}
)

func noteAttributes(c *gin.Context, subscriptionID string, attributes map[string]string) {
	if len(attributes) > 0 && roleOf(c).May(access.SeeAttributes) {
		noteRevealed(c, subscriptionID)
	}
}

func noteRevealed(c *gin.Context, subscriptionID string) {
	c.Set(revealedKey, append(c.GetStringSlice(revealedKey), subscriptionID))
}

// audited tells the audit log of a request that succeeded, and of a token that is not known.
func (s *Server) audited(c *gin.Context) {
	c.Next()
	entry := audit.Entry{Actor: c.GetString(callerKey), Via: audit.API, Address: audit.Host(c.Request.RemoteAddr)}
	if c.Writer.Status() == http.StatusUnauthorized && c.GetHeader("Authorization") != "" {
		entry.Actor, entry.Detail = audit.Nobody, "the token is not one of admin.tokens"
		s.Audit.NoteFailedSignIn(entry)
	}
	if c.Writer.Status() >= http.StatusBadRequest {
		return
	}
	if user, _ := url.QueryUnescape(c.GetHeader(vendorcall.UserHeader)); user != "" {
		entry.Via, entry.OSUser = audit.Command, user
	}
	route := c.Request.Method + " " + c.FullPath()
	entry.SubscriptionID, entry.Detail = c.GetString(subscriptionKey), cmp.Or(c.GetString(detailKey), audit.Describe(c.Request.URL.Query()))

	if entry.Action = deeds[route]; entry.Action != "" {
		s.Audit.Record(entry)
	} else if entry.Via == audit.Command && !isRead(c.Request.Method) {
		// The trail has the token's name, which several people may share.
		entry.Action = path.Base(strings.Replace(c.FullPath(), "/:id", "", 1))
		s.Audit.Note(entry)
	}

	if role, named := s.Settings().AdminRoles[entry.Actor]; role == access.App || !named && slices.Contains(appRoutes, c.FullPath()) {
		return
	}
	revealed := slices.Compact(slices.Sorted(slices.Values(c.GetStringSlice(revealedKey))))
	if entry.Action = looks[route]; entry.Action != "" && (len(revealed) == 0 || entry.SubscriptionID == "") {
		s.Audit.NoteLook(entry)
	}
	entry.Action, entry.Detail = audit.Reveal, route
	for _, entry.SubscriptionID = range revealed {
		s.Audit.NoteLook(entry)
	}
}

func (s *Server) listAudit(c *gin.Context) {
	problems := models.FieldErrors{}
	filter := audit.ReadFilter(c.Query, s.Settings().Zone, pageSize(c, problems), problems)
	if len(problems) > 0 {
		fail(c, problems)
		return
	}
	s.Audit.Await()
	entries, next, err := audit.Read(c.Request.Context(), s.Store.Tables(), filter)
	if err != nil {
		fail(c, err)
		return
	}
	c.JSON(http.StatusOK, newPage(entries, next))
}

func (s *Server) listSessions(c *gin.Context) {
	found, err := sessions.List(c.Request.Context(), s.Store.Tables(), c.Query("actor"))
	if err != nil {
		fail(c, err)
		return
	}
	c.JSON(http.StatusOK, newPage(found, ""))
}

func (s *Server) endSessions(c *gin.Context) {
	actor := strings.TrimSpace(c.Query("actor"))
	if actor == "" {
		fail(c, models.FieldErrors{"actor": "is missing: give the name that the list of sessions shows"})
		return
	}
	ended, err := sessions.EndAllOf(c.Request.Context(), s.Store.Tables(), actor)
	if err != nil {
		fail(c, err)
		return
	}
	// A name that matched nobody is not repeated, in case it is a token.
	if ended > 0 {
		c.Set(detailKey, fmt.Sprintf("%d of %s", ended, actor))
	}
	c.JSON(http.StatusOK, gin.H{"ended": ended})
}
