package bridge_test

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/worker"
)

// selfSigned writes a certificate for loopback that serves either end of a connection.
func selfSigned(t *testing.T) (config.TLS, *x509.CertPool) {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	require.NoError(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	require.NoError(t, err)

	folder, trusted := t.TempDir(), x509.NewCertPool()
	files := config.TLS{CertFile: filepath.Join(folder, "cert.pem"), KeyFile: filepath.Join(folder, "key.pem")}
	certificate = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	require.NoError(t, os.WriteFile(files.CertFile, certificate, 0o600))
	require.NoError(t, os.WriteFile(files.KeyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
	require.True(t, trusted.AppendCertsFromPEM(certificate))
	return files, trusted
}

func TestListenersServeTLSAndAReloadRenewsTheCertificate(t *testing.T) {
	t.Parallel()
	first, trustFirst := selfSigned(t)
	second, trustSecond := selfSigned(t)
	r := testrig.New(t, func(cfg *config.Config) { cfg.TLS, cfg.Admin.TLS = first, first })
	reaches := func(url string, trusted *x509.CertPool) bool {
		visitor := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}, DisableKeepAlives: true}}
		response, err := visitor.Get(url + "/healthz")
		return err == nil && response.Body.Close() == nil && response.TLS != nil
	}
	assert.True(t, reaches(r.Service.URL(), trustFirst))

	renewed := *r.Config
	renewed.TLS = second
	require.NoError(t, r.Service.Reload(func() (*config.Config, error) { return &renewed, nil }))
	assert.False(t, reaches(r.Service.URL(), trustFirst))
	assert.True(t, reaches(r.Service.URL(), trustSecond))
	assert.True(t, reaches(r.Service.AdminURL(), trustFirst))
}

// guarded puts a proxy before a Temporal server that is as strict as a hosted one: it wants a
// client certificate and an API key, and has no operator service to register search attributes with.
func guarded(t *testing.T, address string, files config.TLS, trusted *x509.CertPool, apiKey string) string {
	upstream, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(t, err)
	proxy, err := client.NewWorkflowServiceProxyServer(client.WorkflowServiceProxyOptions{Client: workflowservice.NewWorkflowServiceClient(upstream)})
	require.NoError(t, err)
	certificate, err := tls.LoadX509KeyPair(files.CertFile, files.KeyFile)
	require.NoError(t, err)

	server := grpc.NewServer(
		grpc.Creds(credentials.NewTLS(&tls.Config{Certificates: []tls.Certificate{certificate}, ClientCAs: trusted, ClientAuth: tls.RequireAndVerifyClientCert})),
		grpc.UnaryInterceptor(func(ctx context.Context, request any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (any, error) {
			if strings.Join(metadata.ValueFromIncomingContext(ctx, "authorization"), "") != "Bearer "+apiKey {
				return nil, status.Error(codes.Unauthenticated, "no API key")
			}
			return next(ctx, request)
		}))
	workflowservice.RegisterWorkflowServiceServer(server, proxy)
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	go func() { _ = server.Serve(socket) }()
	t.Cleanup(func() {
		server.Stop()
		require.NoError(t, upstream.Close())
	})
	return socket.Addr().String()
}

func TestTemporalBehindMutualTLSAndAnAPIKeyWithoutSearchAttributes(t *testing.T) {
	t.Parallel()
	files, trusted := selfSigned(t)
	address := guarded(t, testenv.OwnTemporal(t).Address, files, trusted, "the-api-key")
	r := testrig.New(t, func(cfg *config.Config) {
		cfg.Temporal.Address, cfg.Temporal.APIKey = address, config.NewSecret("the-api-key")
		cfg.Temporal.TLS = config.TemporalTLS{Enabled: true, CAFile: files.CertFile, CertFile: files.CertFile, KeyFile: files.KeyFile}
	})
	id := r.Active()
	r.Cease(id)
	r.Settles(id, models.Ceased)
	assert.Contains(t, r.Log(), worker.ErrCannotRegister.Error())
}
