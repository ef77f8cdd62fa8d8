package bridge_test

import (
	"crypto/tls"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestAReloadRenewsWhatAGatewayAsksFor(t *testing.T) {
	t.Parallel()
	served, _ := selfSigned(t)
	shown, _ := selfSigned(t)
	renewed, trusted := selfSigned(t)
	certificate, err := tls.LoadX509KeyPair(served.CertFile, served.KeyFile)
	require.NoError(t, err)
	keys := make(chan string, 1000)
	gateway := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		key := r.Header.Get("X-Api-Key")
		if keys <- key; key != "new-key" {
			http.Error(w, "unknown key "+key, http.StatusForbidden)
		}
	}))
	gateway.TLS = &tls.Config{Certificates: []tls.Certificate{certificate}, ClientCAs: trusted, ClientAuth: tls.RequireAndVerifyClientCert}
	gateway.StartTLS()
	defer gateway.Close()
	r := testrig.New(t, func(cfg *config.Config) {
		cfg.Backend.URL, cfg.Backend.TLS = gateway.URL, config.BackendTLS{CAFile: served.CertFile, CertFile: shown.CertFile, KeyFile: shown.KeyFile}
	})
	reload := func(key string) error {
		cfg, backend := *r.Config, *r.Config.Backend
		cfg.Backend, backend.Headers = &backend, map[string]config.Secret{"X-Api-Key": config.NewSecret(key)}
		return r.Service.Reload(func() (*config.Config, error) { return &cfg, nil })
	}
	id := r.Order().SubscriptionID

	require.NoError(t, os.Rename(renewed.CertFile, shown.CertFile))
	require.ErrorContains(t, reload("old-key"), "backend.tls: cert_file and key_file")
	require.NoError(t, os.Rename(renewed.KeyFile, shown.KeyFile))
	require.NoError(t, reload("old-key"))
	testenv.Until(t, "a call to get through the handshake", func() bool { return len(keys) > 0 })
	assert.Equal(t, "old-key", <-keys)

	require.NoError(t, reload("new-key"))
	r.Settles(id, models.Active)
	trail := r.AsAdmin(http.MethodGet, "/v1/subscriptions/"+id+"/events", "").Text
	assert.NotContains(t, r.Log()+trail, "old-key")
}
