package backend

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

// WebhookConfig sets up a [Webhook].
type WebhookConfig struct {
	URL string
	// Secrets each sign every event, so that one can be replaced without a gap.
	Secrets []string
	// Headers go with every event, for a gateway in front of the backend. Errors do not repeat their values.
	Headers map[string]string
	// Lenient goes by an answer's status alone, even if its body is a web page.
	Lenient bool
	// Transport is optional.
	Transport http.RoundTripper
}

// A Webhook is the [Provisioner] that posts events, signed by the Standard Webhooks scheme.
// A call lasts as long as its context allows.
type Webhook struct {
	url     string
	headers http.Header
	hidden  []string // what an error must not repeat
	lenient bool
	signers []*standardwebhooks.Webhook
	client  *http.Client
}

// NewWebhook checks config and makes no call.
func NewWebhook(config WebhookConfig) (*Webhook, error) {
	if !web.IsAddress(config.URL) {
		return nil, errors.New("backend: the URL is not an http or https address")
	}
	signers, err := parseSecrets(config.Secrets)
	if err != nil {
		return nil, err
	}
	w := &Webhook{url: config.URL, headers: http.Header{}, hidden: config.confidential(), lenient: config.Lenient, signers: signers}
	w.headers.Set("User-Agent", "gpmbridge")
	for name, value := range config.Headers {
		w.headers.Set(name, value)
	}
	if config.Transport == nil {
		config.Transport = web.Default()
	}
	// A redirect would turn the POST into a GET, whose 200 would pass for "done".
	w.client = &http.Client{Transport: config.Transport, CheckRedirect: web.NoRedirects}
	return w, nil
}

// Provision posts the event once.
func (w *Webhook) Provision(ctx context.Context, event Event) (Result, error) {
	request, err := w.signedRequest(ctx, event)
	if err != nil {
		return Result{}, err
	}
	response, err := w.client.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		// Its own message quotes the URL, which may hold a password or a token.
		return Result{}, fmt.Errorf("the backend did not answer: %w", failure.Err)
	} else if err != nil {
		return Result{}, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxReply+1))
	secrets := w.secretsOf(request)
	web.ExchangeOf(ctx).Answered(response.StatusCode, body, secrets...)
	if err != nil {
		return Result{}, fmt.Errorf("%w: %w", &StatusError{StatusCode: response.StatusCode, Body: "it broke off"}, err)
	}
	return w.readAnswer(response, body, secrets)
}

func (w *Webhook) signedRequest(ctx context.Context, event Event) (*http.Request, error) {
	body, err := json.Marshal(envelope{Type: typePrefix + string(event.Kind), Timestamp: event.AcceptedAt.UTC().Truncate(time.Second), Data: event})
	if err != nil {
		return nil, err
	}
	now := time.Now()
	signatures := make([]string, len(w.signers))
	for i, signer := range w.signers {
		if signatures[i], err = signer.Sign(event.OperationID, now, body); err != nil {
			return nil, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header, request.Host = w.headers.Clone(), cmp.Or(w.headers.Get("Host"), request.Host)
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set(standardwebhooks.HeaderWebhookID, event.OperationID)
	request.Header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	request.Header.Set(standardwebhooks.HeaderWebhookSignature, strings.Join(signatures, " "))
	exchange := web.ExchangeOf(ctx)
	exchange.PassOn(request.Header)
	exchange.Sending(request, body, w.headers)
	return request, nil
}
