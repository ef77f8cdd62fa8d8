//go:build unix

package apispec

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

// The file has exactly the service's routes, so this walks them all.
func TestEveryRouteWithEveryRole(t *testing.T) {
	rig := testrig.Prepare(t, testrig.WithRoles)
	rig.Start(bridge.Options{Role: bridge.NoWorker})
	forTheApp := []string{
		"GET /v1/entitlements", "GET /v1/entitlements/changes", "GET /v1/subscriptions/{id}", "GET /v1/operations/{id}", "POST /v1/signins/redeem",
		"POST /v1/operations/{id}/complete", "POST /v1/operations/{id}/reject", "POST /v1/operations/{id}/progress",
		"POST /v1/subscriptions/{id}/attributes", "POST /v1/subscriptions/{id}/suspend", "POST /v1/subscriptions/{id}/pause",
		"POST /v1/subscriptions/{id}/resume",
	}
	forSupport := regexp.MustCompile(`^POST .*/(retry|suspend|pause|resume|approve)$`)
	for _, route := range load(t, "vendor.yaml").operations() {
		method, path, _ := strings.Cut(route, " ")
		if !strings.HasPrefix(path, "/v1/") {
			continue
		}
		address := rig.Service.AdminURL() + strings.ReplaceAll(path, "{id}", "unknown")
		assert.Equal(t, http.StatusUnauthorized, rig.Send(method, address, "", "").Status, route)
		reads := method == http.MethodGet && path != "/v1/audit" && path != "/v1/sessions"
		for token, allowed := range map[string]bool{
			testrig.AdminToken: true, testrig.ViewerToken: reads, testrig.SupportToken: reads || forSupport.MatchString(route),
			testrig.AppToken: slices.Contains(forTheApp, route),
		} {
			reply := rig.Send(method, address, token, "")
			assert.Equal(t, allowed, reply.Status != http.StatusForbidden, "%s with %s: %s", route, token, reply.Text)
		}
	}
}
