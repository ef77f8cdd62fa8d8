package cli

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
)

func TestDoctorTriesTheGatewaysCertificates(t *testing.T) {
	gateway := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the backend got a request") }))
	gateway.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	gateway.StartTLS()
	defer gateway.Close()
	save := func(kind string, der []byte) string {
		path := filepath.Join(t.TempDir(), "file.pem")
		require.NoError(t, os.WriteFile(path, append([]byte("\uFEFF"), pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})...), 0o600))
		return path
	}
	private, err := x509.MarshalPKCS8PrivateKey(gateway.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	certificate, key := save("CERTIFICATE", gateway.Certificate().Raw), save("PRIVATE KEY", private)

	for want, files := range map[string]config.BackendTLS{
		"failed: .*unknown authority":              {},
		"failed: .*holds no PEM certificate":       {CAFile: key},
		"failed: .*asked for a client certificate": {CAFile: certificate},
		"ok: .*X-Api-Key are untested":             {CAFile: certificate, CertFile: certificate, KeyFile: key},
	} {
		backend := &config.Backend{URL: gateway.URL, TLS: files, Headers: map[string]config.Secret{"X-Api-Key": config.NewSecret("hunter2")}}
		found := checkBackend(t.Context(), &config.Config{}, "backend", backend)[0]
		assert.Regexp(t, want, found.Status+": "+found.Detail)
	}
}
