package api

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strconv"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/gin-gonic/gin"
	"github.com/google/uuid"

	"github.com/gpmbridge/gpmbridge/models"
)

// What a request carries from one handler to the next.
const (
	requestIDKey    = "request_id"
	subscriptionKey = "subscription_id"
	roleKey         = "role"
	routeKey        = "route"
	// callerKey is GPM's location, or the name of an admin token.
	callerKey = "caller"
)

// Gin's mode is the process's, and its default prints every route.
var quietenGin = sync.OnceFunc(func() { gin.SetMode(gin.ReleaseMode) })

func (s *Server) newRouter(listener string) *gin.Engine {
	quietenGin()
	router := gin.New()
	router.RedirectTrailingSlash, router.HandleMethodNotAllowed = false, true
	router.Use(s.observe(listener), gin.CustomRecoveryWithWriter(nil, recovered), echoRequestID)
	router.NoRoute(noRoute)
	router.NoMethod(func(c *gin.Context) {
		refuse(c, http.StatusMethodNotAllowed, "This path does not take that method.", nil)
	})
	return router
}

// noRoute has a detail, by which a program tells it from a subscription that is not found.
func noRoute(c *gin.Context) {
	refuse(c, http.StatusNotFound, "There is no such route.", map[string]string{"route": "is unknown"})
}

func recovered(c *gin.Context, cause any) {
	_ = c.Error(fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
	refuse(c, http.StatusInternalServerError, "The service failed. Its log has the cause, under this RequestID.", nil)
}

func echoRequestID(c *gin.Context) {
	id := c.GetHeader("RequestID")
	tooLong := utf8.RuneCountInString(id) > maxValue
	if id == "" || tooLong {
		id = uuid.NewString()
	}
	c.Writer.Header()["RequestID"] = []string{id} // As GPM spells it; Set would send "Requestid".
	c.Set(requestIDKey, models.Excerpt(id))
	if tooLong {
		fail(c, models.FieldErrors{"RequestID": overValueLimit})
	}
}

// observe counts and logs a request. It leaves out the path and query, which may hold a sign-in's code.
func (s *Server) observe(listener string) gin.HandlerFunc {
	return func(c *gin.Context) {
		began := time.Now()
		c.Next()
		took, status, route := time.Since(began), c.Writer.Status(), cmp.Or(c.GetString(routeKey), "unknown")
		if c.FullPath() != "" {
			route = c.Request.Method + " " + c.FullPath()
		}
		s.Metrics.Requests.WithLabelValues(listener, route, strconv.Itoa(status)).Inc()
		s.Metrics.RequestTime.WithLabelValues(listener, route).Observe(took.Seconds())

		level := slog.LevelInfo
		if status >= http.StatusInternalServerError {
			level = slog.LevelWarn
		} else if status < http.StatusBadRequest && isRead(c.Request.Method) {
			level = slog.LevelDebug
		}
		attributes := []slog.Attr{slog.String("route", route), slog.Int("status", status), slog.Int64("ms", took.Milliseconds())}
		for _, key := range []string{requestIDKey, subscriptionKey, callerKey, traceIDKey} {
			if value := c.GetString(key); value != "" {
				attributes = append(attributes, slog.String(key, value))
			}
		}
		if last := c.Errors.Last(); last != nil {
			attributes = append(attributes, slog.String("error", last.Error()))
		}
		s.Log.LogAttrs(c.Request.Context(), level, "Answered a request", attributes...)
	}
}

func isRead(method string) bool {
	return method == http.MethodGet || method == http.MethodHead || method == http.MethodOptions
}
