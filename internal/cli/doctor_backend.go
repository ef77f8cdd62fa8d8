package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

func backendChecks(cfg *config.Config) []check {
	of := func(name, setting string, backend *config.Backend) check {
		return check{name, []string{setting + ".url", setting + ".headers", setting + ".tls", setting + ".workflow"}, func(ctx context.Context, cfg *config.Config) []finding {
			found := checkBackend(ctx, cfg, setting, backend)
			found[0].Check = name
			return found
		}}
	}
	checks := []check{of("backend", "backend", cfg.Backend)}
	for _, name := range slices.Sorted(maps.Keys(cfg.Products)) {
		checks = append(checks, of("backend of "+name, "products."+name+".backend", cfg.Products[name].Backend))
	}
	return checks
}

// checkBackend connects and sends no request: anything that the backend got, it might act on.
func checkBackend(ctx context.Context, cfg *config.Config, setting string, backend *config.Backend) []finding {
	found := func(status, detail, fix string) []finding { return []finding{{"", status, detail, fix}} }
	switch {
	case backend == nil:
		return found(passed, "none is set, so orders are fulfilled by hand", "")
	case backend.Workflow != nil:
		return []finding{checkVendorWorker(ctx, cfg.Temporal, *backend.Workflow)}
	}
	secure, err := web.ClientTLS(backend.TLS.CAFile, backend.TLS.CertFile, backend.TLS.KeyFile)
	if err != nil {
		return found(failed, setting+".tls: "+err.Error(), "Under "+setting+".tls, name PEM files that this user can read.")
	}
	address, _ := url.Parse(backend.URL) // The settings were checked.
	if proxy, _ := http.ProxyFromEnvironment(&http.Request{URL: address}); proxy != nil {
		return found(skipped, "it is called through a proxy, which a bare connection would not test", "")
	}
	host := net.JoinHostPort(address.Hostname(), cmp.Or(address.Port(), map[string]string{"http": "80", "https": "443"}[address.Scheme]))
	if address.Scheme == "https" {
		err = shakeHands(ctx, host, secure)
	} else {
		err = connect(ctx, host)
	}
	if err != nil {
		return found(failed, err.Error(), "Start the backend, or correct "+setting+".url. For a private CA or a client certificate, see "+setting+".tls. Orders are retried meanwhile.")
	}
	untested := "the secret is"
	if len(backend.Headers) > 0 {
		untested = "the secret and the values of " + strings.Join(slices.Sorted(maps.Keys(backend.Headers)), ", ") + " are"
	}
	return found(passed, host+" takes connections; no event was sent, so "+untested+" untested", "")
}

func connect(ctx context.Context, host string) error {
	connection, err := new(net.Dialer).DialContext(ctx, "tcp", host)
	if err != nil {
		return err
	}
	return connection.Close()
}

// shakeHands listens on for a moment if a certificate was asked for: in TLS 1.3 its refusal comes after the handshake.
func shakeHands(ctx context.Context, host string, secure *tls.Config) error {
	asked, show := false, secure.GetClientCertificate
	secure.GetClientCertificate = func(request *tls.CertificateRequestInfo) (*tls.Certificate, error) {
		if asked = true; show == nil {
			return &tls.Certificate{}, nil
		}
		return show(request)
	}
	connection, err := (&tls.Dialer{Config: secure}).DialContext(ctx, "tcp", host)
	if err != nil {
		return err
	}
	defer connection.Close()
	if !asked {
		return nil
	}
	if err := connection.SetReadDeadline(time.Now().Add(time.Second)); err != nil {
		return err
	}
	if _, err := connection.Read(make([]byte, 1)); err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
		return fmt.Errorf("%s asked for a client certificate, and then ended the connection: %w", host, err)
	}
	return nil
}
