package backend

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

func parseSecrets(secrets []string) ([]*standardwebhooks.Webhook, error) {
	if len(secrets) == 0 {
		return nil, errors.New("backend: give at least one secret")
	}
	signers := make([]*standardwebhooks.Webhook, len(secrets))
	for i, secret := range secrets {
		secret = strings.TrimSpace(secret)
		signer, err := standardwebhooks.NewWebhook(secret)
		if err != nil || strings.TrimPrefix(secret, "whsec_") == "" {
			return nil, fmt.Errorf("backend: secret %d is not whsec_ followed by base64", i+1)
		}
		signers[i] = signer
	}
	return signers, nil
}

// confidential lists all that is secret in a call, each in the least form in which a backend might echo it.
func (c WebhookConfig) confidential() (secrets []string) {
	for _, secret := range c.Secrets {
		secrets = append(secrets, strings.TrimPrefix(strings.TrimSpace(secret), "whsec_"))
	}
	for _, value := range c.Headers {
		_, credentials, _ := strings.Cut(value, " ") // As after "Bearer".
		secrets = append(secrets, value, credentials)
	}
	if address, err := url.Parse(c.URL); err == nil {
		password, _ := address.User.Password()
		if secrets = append(secrets, password, address.RawQuery); password != "" {
			secrets = append(secrets, base64.StdEncoding.EncodeToString([]byte(address.User.Username()+":"+password)))
		}
	}
	return secrets
}

// secretsOf adds to the settings' secrets those that are made for one request.
func (w *Webhook) secretsOf(request *http.Request) []string {
	secrets := slices.Clone(w.hidden)
	for signature := range strings.FieldsSeq(request.Header.Get(standardwebhooks.HeaderWebhookSignature)) {
		secrets = append(secrets, strings.TrimPrefix(signature, "v1,"))
	}
	return secrets
}
