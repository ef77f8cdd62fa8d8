package chaos

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

// webhookTo serves a provisioner over HTTP, behind a proxy that may answer in its place. It returns the settings that lead there.
func (h *havoc) webhookTo(provisioner backend.Provisioner) section {
	handler, err := backend.NewHandler(provisioner, testrig.WebhookSecret)
	require.NoError(h.t, err)
	webhook := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == secondPath && !h.secondIsBack.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		if !h.pages.Load() || rand.N(4) == 0 {
			handler.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Content-Type", "text/html")
		w.WriteHeader([]int{http.StatusOK, http.StatusAccepted, http.StatusUnprocessableEntity}[rand.N(3)])
		fmt.Fprint(w, "<!DOCTYPE html><title>Back soon</title>")
	}))
	h.t.Cleanup(webhook.Close)
	address := h.cluster.wireTo("the backend", webhook.Listener.Addr().String())
	// Well above a slow answer: a call that times out is outside the promise, and its retry may overlap it.
	return section{"url": "http://" + address, "secrets": []string{testrig.WebhookSecret}, "timeout": "3s"}
}
