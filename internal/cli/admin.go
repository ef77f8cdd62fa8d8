package cli

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/platform/vendorcall"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

// newAdminClient leads to the admin listener of a running service. It has no token yet.
func newAdminClient(cfg *config.Config) (*vendorcall.Client, error) {
	if err := cfg.Check("admin.url", "admin.listen"); err != nil {
		return nil, err
	}
	var secure *tls.Config
	if address, err := url.Parse(cfg.Admin.URL); err == nil && address.Scheme == "https" && cfg.Admin.TLS.CertFile != "" {
		if secure, err = trusting(cfg.Admin.TLS.CertFile, address.Hostname()); err != nil {
			return nil, fmt.Errorf("admin.tls.cert_file: %w", err)
		}
	}
	return &vendorcall.Client{URL: cfg.Admin.URL, Transport: web.NewTransport(1, secure)}, nil
}

// trusting accepts the listener's own certificate under any name, as it seldom names 127.0.0.1.
// Any other, such as a proxy's, is verified as usual.
func trusting(certFile, host string) (*tls.Config, error) {
	text, err := os.ReadFile(certFile)
	if err != nil {
		return nil, err
	}
	own, rest := pem.Decode(text)
	for own != nil && own.Type != "CERTIFICATE" {
		own, rest = pem.Decode(rest)
	}
	if own == nil {
		return nil, fmt.Errorf("%s holds no PEM certificate", certFile)
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, InsecureSkipVerify: true, VerifyConnection: func(state tls.ConnectionState) error {
		leaf, chain := state.PeerCertificates[0], x509.NewCertPool()
		if bytes.Equal(leaf.Raw, own.Bytes) {
			return nil
		}
		for _, certificate := range state.PeerCertificates[1:] {
			chain.AddCert(certificate)
		}
		_, err := leaf.Verify(x509.VerifyOptions{DNSName: host, Intermediates: chain})
		return err
	}}, nil
}

// chooseToken takes the named token, or else the first of the widest role whose value can be had. So operators can
// share a settings file, each with only their own variable set.
func chooseToken(cfg *config.Config, name string) (string, error) {
	names := slices.Sorted(maps.Keys(cfg.Admin.Tokens))
	switch {
	case len(names) == 0:
		return "", errors.Join(errors.New("admin.tokens is empty: add a token, and send the service SIGHUP"), cfg.Check("admin.tokens"))
	case name == "":
		rank := map[string]int{string(access.Support): 1, string(access.Viewer): 2, string(access.App): 3}
		slices.SortStableFunc(names, func(a, b string) int { return rank[cfg.Admin.Roles[a]] - rank[cfg.Admin.Roles[b]] })
		usable := func(name string) bool { return cfg.Check("admin.tokens."+name) == nil }
		name = names[max(0, slices.IndexFunc(names, usable))]
	case !slices.Contains(names, name):
		// The name is not repeated, in case it is the token itself.
		return "", fmt.Errorf("--as takes the name of a token: the settings have %s", strings.Join(names, ", "))
	}
	return name, cfg.Check("admin.tokens." + name)
}
