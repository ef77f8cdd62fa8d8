package cli

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/models"
)

const adminTimeout = time.Minute

// An adminClient calls the admin listener of a running service.
type adminClient struct {
	url, token string
	http       *http.Client
}

func newAdminClient(cfg *config.Config) (*adminClient, error) {
	if err := cfg.Check("admin.url", "admin.listen"); err != nil {
		return nil, err
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	if address, err := url.Parse(cfg.Admin.URL); err == nil && address.Scheme == "https" && cfg.Admin.TLS.CertFile != "" {
		if transport.TLSClientConfig, err = trusting(cfg.Admin.TLS.CertFile, address.Hostname()); err != nil {
			return nil, fmt.Errorf("admin.tls.cert_file: %w", err)
		}
	}
	// A redirect would turn a POST into a GET, whose 200 would pass for done.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &adminClient{url: cfg.Admin.URL, http: &http.Client{Transport: transport, CheckRedirect: stay, Timeout: adminTimeout}}, nil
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

// chooseToken takes the named token, or else the first whose value can be had. So operators can
// share a settings file, each with only their own variable set.
func chooseToken(cfg *config.Config, name string) (string, error) {
	names := slices.Sorted(maps.Keys(cfg.Admin.Tokens))
	switch {
	case len(names) == 0:
		return "", errors.Join(errors.New("admin.tokens is empty: add a token, and send the service SIGHUP"), cfg.Check("admin.tokens"))
	case name == "":
		usable := func(name string) bool { return cfg.Check("admin.tokens."+name) == nil }
		name = names[max(0, slices.IndexFunc(names, usable))]
	case !slices.Contains(names, name):
		// The name is not repeated, in case it is the token itself.
		return "", fmt.Errorf("--as takes the name of a token: the settings have %s", strings.Join(names, ", "))
	}
	return name, cfg.Check("admin.tokens." + name)
}

// call sends body, unless it is nil, and reads a success into reply.
func (c *adminClient) call(ctx context.Context, method, path string, body, reply any) (status int, err error) {
	var sent bytes.Buffer
	if body != nil {
		if err := json.NewEncoder(&sent).Encode(body); err != nil {
			return 0, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, c.url+path, &sent)
	if err != nil {
		return 0, err
	}
	request.Header.Set("Content-Type", "application/json")
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return 0, fmt.Errorf("the service at %s did not answer: %w\nIs gpmbridge serve running there? The setting admin.url names another address", c.url, errors.Unwrap(err))
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		return response.StatusCode, c.refusal(response)
	}
	if err := json.NewDecoder(response.Body).Decode(reply); err != nil {
		return response.StatusCode, fmt.Errorf("the answer from %s is not the vendor API's: %w", c.url, err)
	}
	return response.StatusCode, nil
}

func (c *adminClient) refusal(response *http.Response) error {
	var said models.Refusal
	_ = json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&said) // A proxy's page has no reason.
	switch {
	case said.Reason == "", said.Reason == "There is no such route.":
		return fmt.Errorf("%s answered %s: admin.url must lead to the admin listener of gpmbridge serve", c.url, response.Status)
	case response.StatusCode == http.StatusUnauthorized:
		return fmt.Errorf("the service at %s does not know this token: if admin.tokens has changed, send the service SIGHUP", c.url)
	}
	return fmt.Errorf("%s (%s)", models.Excerpt(said.Reason), response.Status)
}
