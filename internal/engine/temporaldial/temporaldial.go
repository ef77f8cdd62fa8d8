// Package temporaldial makes a Temporal client from the settings, for the service and for commands.
package temporaldial

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/worker"
)

// Dial asks for the settings again at each call, so that a reload can change the API key. client holds what the settings do not say.
func Dial(current func() config.Temporal, client worker.ClientConfig) (*worker.Client, error) {
	settings := current()
	client.Address, client.Namespace, client.TaskQueue = settings.Address, settings.Namespace, settings.TaskQueue
	if !settings.APIKey.IsZero() {
		client.APIKey = func() string { return current().APIKey.Reveal() }
	}
	if settings.TLS.Enabled {
		var err error
		if client.TLS, err = secure(settings.TLS); err != nil {
			return nil, err
		}
	}
	return worker.Dial(client)
}

func secure(files config.TemporalTLS) (*tls.Config, error) {
	secured := &tls.Config{ServerName: files.ServerName, MinVersion: tls.VersionTLS12}
	if files.CAFile != "" {
		authority, err := os.ReadFile(files.CAFile)
		if err != nil {
			return nil, fmt.Errorf("temporal.tls.ca_file: %w", err)
		}
		if secured.RootCAs = x509.NewCertPool(); !secured.RootCAs.AppendCertsFromPEM(authority) {
			return nil, fmt.Errorf("temporal.tls.ca_file: %s holds no PEM certificate", files.CAFile)
		}
	}
	if files.CertFile == "" {
		return secured, nil
	}
	// Read at each connection, so that a renewed certificate needs no restart.
	secured.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		certificate, err := tls.LoadX509KeyPair(files.CertFile, files.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("temporal.tls.cert_file and key_file: %w", err)
		}
		return &certificate, nil
	}
	_, err := secured.GetClientCertificate(nil)
	return secured, err
}
