package backend_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/models"
)

const oldSecret, newSecret = "whsec_b2xkLW9sZC1vbGQtb2xkLW9sZC1vbGQ=", "whsec_bmV3LW5ldy1uZXctbmV3LW5ldy1uZXc="

func post(t *testing.T, handler http.Handler, event backend.Event, secrets ...string) (backend.Result, error) {
	server := httptest.NewServer(handler)
	defer server.Close()
	webhook, err := backend.NewWebhook(backend.WebhookConfig{URL: server.URL, Secrets: secrets})
	require.NoError(t, err)
	return webhook.Provision(t.Context(), event)
}

func TestEachAnswerHasItsMeaning(t *testing.T) {
	attributes := func(values map[string]string) backend.Result { return backend.Result{Attributes: values} }
	for _, test := range []struct {
		status  int
		body    string
		result  backend.Result
		refusal *backend.Refusal
		fault   string
	}{
		{status: 204},
		{status: 200, body: "OK"},
		{status: 200, body: `{"attributes": []}`},
		{status: 201, body: "\xef\xbb\xbf" + `{"attributes": {"a": "x"}}`, result: attributes(map[string]string{"a": "x"})},
		{
			status: 200, body: `{"attributes": {"n": 12345678901234567890, "b": true, "o": {"x": [1]}, "none": null}}`,
			result: attributes(map[string]string{"n": "12345678901234567890", "b": "true", "o": `{"x":[1]}`, "none": ""}),
		},
		{status: 200, body: `{"attributes": {"cut": "o`, fault: "cannot be read"},
		{status: 200, body: `{"attributes": "x"}`, fault: "must be objects"},
		{status: 200, body: `{"attributes": {"a": "` + strings.Repeat("x", 1<<20) + `"}}`, fault: "1 MiB"},
		{status: 202, body: `{"attributes": {"tenant": 42}}`, result: backend.Result{Later: true, Attributes: map[string]string{"tenant": "42"}}},
		{status: 202, body: "whatever", result: backend.Result{Later: true}},
		{status: 422, body: `{"details": {"limit": 1}, "reason": "No."}`, refusal: &backend.Refusal{Reason: "No.", Details: map[string]string{"limit": "1"}}},
		{status: 422, body: `{"details": ["x"], "reason": "No."}`, refusal: &backend.Refusal{Reason: "No.", Details: map[string]string{"details": `["x"]`}}},
		{status: 422, body: "<html>", fault: "markup"},
		{status: 302, fault: "302 Found"},
		{status: 400, fault: "400"},
		{status: 404, body: "no\nroute", fault: "404 Not Found: no route"},
		{status: 500, body: "SECRET=" + oldSecret, fault: "SECRET=whsec_[redacted]"},
	} {
		result, err := post(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(test.status)
			_, _ = io.WriteString(w, test.body)
		}), backend.Event{}, oldSecret)

		refusal, _ := errors.AsType[*backend.Refusal](err)
		assert.Equal(t, test.refusal, refusal, test.status)
		assert.Equal(t, test.result, result, test.status)
		if test.fault != "" {
			assert.ErrorContains(t, err, test.fault)
		} else if test.refusal == nil {
			assert.NoError(t, err)
		}
	}
}

func TestHandlerTakesEventsThroughARotation(t *testing.T) {
	sent := backend.Event{
		Kind: models.Modify, AcceptedAt: time.Date(2026, 1, 5, 9, 30, 0, 0, time.UTC), OperationID: "op", Version: 2,
		Subscription: backend.Subscription{ID: "id", Plan: models.NewPlan("offer", models.Items{Outlets: []string{"Š"}})},
	}
	handler, err := backend.NewHandler(backend.ProvisionerFunc(func(_ context.Context, event backend.Event) (backend.Result, error) {
		assert.Equal(t, sent, event)
		return backend.Result{Later: true}, nil
	}), newSecret)
	require.NoError(t, err)

	result, err := post(t, handler, sent, oldSecret, newSecret)
	require.NoError(t, err)
	assert.True(t, result.Later)
	_, err = post(t, handler, sent, oldSecret)
	assert.ErrorContains(t, err, "401")
}

func TestErrorsHoldNoSecret(t *testing.T) {
	server := httptest.NewServer(http.NotFoundHandler())
	server.Close()
	webhook, err := backend.NewWebhook(backend.WebhookConfig{URL: server.URL + "/events?token=hunter2", Secrets: []string{oldSecret}})
	require.NoError(t, err)
	_, err = webhook.Provision(t.Context(), backend.Event{})
	require.ErrorContains(t, err, "refused")
	assert.NotContains(t, err.Error(), "hunter2")

	_, err = backend.NewHandler(backend.Manual{}, "whsec_hunter2!")
	require.ErrorContains(t, err, "secret 1")
	assert.NotContains(t, err.Error(), "hunter2")
}
