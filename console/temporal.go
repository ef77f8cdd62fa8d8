package console

import (
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/engine/embedded"
)

// maxTemporalRequest is the most that Temporal takes.
const maxTemporalRequest = 4 << 20

// workflowQuery is a POST that changes nothing.
var workflowQuery = regexp.MustCompile(`^/temporal/api/v1/namespaces/[^/]+/workflows/[^/]+/query/[^/]+$`)

type temporalAccess int

const (
	noTemporal temporalAccess = iota
	readTemporal
	writeTemporal
)

// temporalAccess decides who gets the Temporal UI. That shows every subscription, and can end any workflow.
func (s session) temporalAccess() temporalAccess {
	switch {
	case s.limitedTo != nil:
		return noTemporal
	case s.role.May(access.ChangeTemporal):
		return writeTemporal
	case s.role.May(browse):
		return readTemporal
	}
	return noTemporal
}

// withTemporalUI puts the UI of gpmbridge-standalone beside the console's pages, whose policy would stop its scripts.
func (c *console) withTemporalUI(pages http.Handler) http.Handler {
	ui := http.MaxBytesHandler(http.NewCrossOriginProtection().Handler(http.HandlerFunc(c.serveTemporalUI)), maxTemporalRequest)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path+"/", embedded.UIPath+"/") && c.Settings().TemporalUI != nil {
			ui.ServeHTTP(w, r)
		} else {
			pages.ServeHTTP(w, r)
		}
	})
}

func (c *console) serveTemporalUI(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	v := &visit{w: w, Request: r, Settings: c.Settings()}
	var err error
	switch v.session, err = c.findSession(v); {
	case err != nil:
		c.fail(v, err)
	case v.operator == "" && r.Method == http.MethodGet:
		// Also for the UI's own calls: at a 401 it would go to a login page of its own.
		_ = v.redirect("/login?" + url.Values{"next": {r.URL.RequestURI()}}.Encode())
	case v.operator == "":
		c.fail(v, &problem{http.StatusUnauthorized, "Your session has ended, so nothing was changed. Sign in and try again."})
	case v.temporalAccess() == noTemporal:
		c.fail(v, &problem{http.StatusForbidden, "The Temporal UI shows all products, so it is not for those who are limited to some."})
	case r.URL.Path == embedded.UIPath:
		_ = v.redirect(embedded.UIPath + "/")
	default:
		writable := v.temporalAccess() == writeTemporal
		if writable && r.Method != http.MethodGet && !workflowQuery.MatchString(r.URL.EscapedPath()) {
			c.Audit.Record(v.entry(audit.TemporalUI, "", r.Method+" "+r.URL.EscapedPath()))
		}
		v.TemporalUI.ServeUI(w, r, writable)
	}
}
