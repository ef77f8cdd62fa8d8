package web

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"

	"github.com/gpmbridge/gpmbridge/internal/platform/jsontext"
)

// ClientTLS trusts the roots in caFile in place of the system's, and shows the certificate. Either may be left out.
func ClientTLS(caFile, certFile, keyFile string) (*tls.Config, error) {
	secure := &tls.Config{MinVersion: tls.VersionTLS12}
	if caFile != "" {
		roots, err := readPEM(caFile)
		if err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
		if secure.RootCAs = x509.NewCertPool(); !secure.RootCAs.AppendCertsFromPEM(roots) {
			return nil, fmt.Errorf("ca_file: %s holds no PEM certificate", caFile)
		}
	}
	if certFile != "" {
		certificate, err := readKeyPair(certFile, keyFile)
		if err != nil {
			return nil, fmt.Errorf("cert_file and key_file: %w", err)
		}
		// Left to choose, Go shows nothing to a server that lists other issuers, whose refusal then misleads.
		secure.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &certificate, nil }
	}
	return secure, nil
}

func readKeyPair(certFile, keyFile string) (tls.Certificate, error) {
	certificate, certErr := readPEM(certFile)
	key, keyErr := readPEM(keyFile)
	if err := errors.Join(certErr, keyErr); err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(certificate, key)
}

// readPEM undoes the byte-order mark or UTF-16 that an editor may have added.
func readPEM(path string) ([]byte, error) {
	text, err := os.ReadFile(path)
	return jsontext.Clean(text), err
}
