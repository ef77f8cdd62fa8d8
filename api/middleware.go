package api

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/gin-gonic/gin"
)

// maxSignInForm is more than sign-in takes, so that it can refuse a larger form without waiting for the rest.
const maxSignInForm = 33 << 10

// withTidyPath forgives the slashes that come of joining a base URL and a path. Gin would redirect,
// and a caller may not follow that with its body.
func withTidyPath(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		segments := strings.FieldsFunc(r.URL.Path, func(r rune) bool { return r == '/' })
		if len(segments) > 0 {
			switch segments[0] {
			case "subscriptions", "sso", "v1", "healthz", "readyz", "metrics": // The console's paths are its own affair.
				r.URL.Path = "/" + strings.Join(segments, "/")
			}
		}
		next.ServeHTTP(w, r)
	})
}

// newCapacity lets in up to MaxInFlight requests at once. Each one counts for itself.
func (s *Server) newCapacity() gin.HandlerFunc {
	var inFlight atomic.Int64
	return func(c *gin.Context) {
		defer inFlight.Add(-1)
		if limit := s.Settings().MaxInFlight; inFlight.Add(1) > int64(limit) {
			unavailable(c, fmt.Sprintf("More than %d requests are in flight.", limit))
			return
		}
		c.Next()
	}
}

// browse keeps a request to the share of the database that lists, searches and downloads have.
func (s *Server) browse(c *gin.Context) {
	defer s.admitReader(c)()
	c.Next()
}

func (s *Server) admitReader(c *gin.Context) (done func()) {
	ctx, done := s.Store.Tables().Readers().Admit(c.Request.Context())
	c.Request = c.Request.WithContext(ctx)
	return done
}

// awaitForm keeps a visitor outside until their form has arrived, so one who never finishes takes nobody's place.
func awaitForm(c *gin.Context) {
	form, err := io.ReadAll(io.LimitReader(c.Request.Body, maxSignInForm))
	if err != nil {
		fail(c, unreadable("did not arrive whole").err())
		return
	}
	c.Request.Body = io.NopCloser(bytes.NewReader(form))
}
