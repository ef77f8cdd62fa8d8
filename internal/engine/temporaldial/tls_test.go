package temporaldial

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
)

func TestEachConnectionTrustsTheLastGoodAuthorityAndChecksTheName(t *testing.T) {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	public, private, err := ed25519.GenerateKey(rand.Reader)
	require.NoError(t, err)
	another, err := x509.CreateCertificate(rand.Reader, &x509.Certificate{}, &x509.Certificate{}, public, private)
	require.NoError(t, err)
	settings := config.Temporal{Address: server.Listener.Addr().String(), TLS: config.TemporalTLS{CAFile: filepath.Join(t.TempDir(), "ca.pem")}}
	trust := func(certificate []byte) {
		require.NoError(t, os.WriteFile(settings.TLS.CAFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), 0o600))
	}
	connect := func(secured *tls.Config) error {
		connection, err := tls.Dial("tcp", settings.Address, secured)
		if err != nil {
			return err
		}
		return connection.Close()
	}

	trust(another)
	secured, err := secure(settings)
	require.NoError(t, err)
	require.ErrorAs(t, connect(secured), new(x509.UnknownAuthorityError))
	trust(server.Certificate().Raw)
	require.NoError(t, connect(secured))

	settings.TLS.ServerName = "temporal.internal"
	misnamed, err := secure(settings)
	require.NoError(t, err)
	require.ErrorAs(t, connect(misnamed), new(x509.HostnameError))

	require.NoError(t, os.Truncate(settings.TLS.CAFile, 0))
	require.NoError(t, connect(secured))
}
