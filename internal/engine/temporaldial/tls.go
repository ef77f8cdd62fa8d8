package temporaldial

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"os"
	"sync"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/platform/filewatch"
)

// secure reads the files again for each connection, so that a renewed certificate needs no restart.
func secure(settings config.Temporal) (*tls.Config, error) {
	files := settings.TLS
	secured := &tls.Config{ServerName: files.ServerName, MinVersion: tls.VersionTLS12}
	if files.CAFile != "" {
		roots, err := lastGood(func() (*x509.CertPool, error) { return readRoots(files.CAFile) }, files.CAFile)
		if err != nil {
			return nil, fmt.Errorf("temporal.tls.ca_file: %w", err)
		}
		host, _, _ := net.SplitHostPort(settings.Address) // The settings have been checked.
		// RootCAs cannot change, so the same check is made here instead.
		secured.InsecureSkipVerify = true
		secured.VerifyConnection = func(state tls.ConnectionState) error { return verify(state, cmp.Or(files.ServerName, host), roots()) }
	}
	if files.CertFile != "" {
		pair, err := lastGood(func() (tls.Certificate, error) { return tls.LoadX509KeyPair(files.CertFile, files.KeyFile) }, files.CertFile, files.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("temporal.tls.cert_file and key_file: %w", err)
		}
		secured.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return new(pair()), nil }
	}
	return secured, nil
}

func readRoots(path string) (*x509.CertPool, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return roots, nil
}

func verify(state tls.ConnectionState, name string, roots *x509.CertPool) error {
	chain := x509.NewCertPool()
	for _, certificate := range state.PeerCertificates[1:] {
		chain.AddCert(certificate)
	}
	if name == "" {
		name = "localhost" // As gRPC reads ":7233". With no name, any certificate would pass.
	}
	_, err := state.PeerCertificates[0].Verify(x509.VerifyOptions{DNSName: name, Roots: roots, Intermediates: chain})
	return err
}

// lastGood returns a function that reads files again, and gives the earlier value while they are empty, half written or wrong.
func lastGood[T any](read func() (T, error), paths ...string) (func() T, error) {
	var mu sync.Mutex
	files := filewatch.Files{}
	files.AddAll(paths)
	value, err := read()
	return func() T {
		mu.Lock()
		defer mu.Unlock()
		if now := files.Reread(); now.CheckChanges(files) == nil {
			if next, err := read(); err == nil {
				value, files = next, now
			}
		}
		return value
	}, err
}
