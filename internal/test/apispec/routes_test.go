//go:build unix

package apispec

import (
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/api"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
)

// routesOf listens in on a router's making, since Gin tells of each route in its debug mode.
func routesOf(build func() http.Handler) (routes []string) {
	build() // The first router of a process sets the mode.
	gin.SetMode(gin.DebugMode)
	gin.DefaultWriter = io.Discard
	gin.DebugPrintRouteFunc = func(method, path, _ string, _ int) {
		if !strings.HasPrefix(path, "/sso/") { // Pages for browsers.
			routes = append(routes, method+" "+strings.ReplaceAll(path, ":id", "{id}"))
		}
	}
	build()
	gin.SetMode(gin.ReleaseMode)
	gin.DefaultWriter, gin.DebugPrintRouteFunc = os.Stdout, nil
	return routes
}

func TestTheFilesHaveExactlyTheRoutesOfTheService(t *testing.T) {
	server := &api.Server{Metrics: metrics.New()}
	require.ElementsMatch(t, routesOf(server.Public), load(t, "partner.yaml").operations())

	admin := routesOf(func() http.Handler { return server.Admin(http.NotFoundHandler()) })
	require.ElementsMatch(t, append(admin, "POST "+webhookPath, "POST "+noticePath), load(t, "vendor.yaml").operations())
}
