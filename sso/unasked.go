package sso

import (
	"net/http"
	"slices"
	"strings"
)

// isUnasked recognises what a browser fetches by itself: a prefetch, a preview, or an icon or a script's call
// that an app has redirected here. Such a request would spend a sign-in, or push one out of the browser.
func isUnasked(r *http.Request) bool {
	for _, header := range []string{"Sec-Purpose", "Purpose", "X-Purpose", "X-Moz"} {
		if purpose := strings.ToLower(r.Header.Get(header)); strings.Contains(purpose, "prefetch") || strings.Contains(purpose, "preview") {
			return true
		}
	}
	// A service worker passes a navigation on with another destination.
	if r.Header.Get("Sec-Fetch-Mode") == "navigate" {
		return false
	}
	isPage := slices.Contains([]string{"", "document", "iframe", "frame"}, r.Header.Get("Sec-Fetch-Dest"))
	accepted := r.Header.Get("Accept")
	return !isPage || (strings.HasPrefix(accepted, "image/") && !strings.Contains(accepted, "html"))
}
