package backend_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
)

func answerWith(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		w.Header().Set("Retry-After", "7")
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func deliver(t *testing.T, handler http.HandlerFunc, config backend.WebhookConfig) (backend.Result, error) {
	server := httptest.NewServer(handler)
	defer server.Close()
	config.URL, config.Secrets = server.URL, []string{oldSecret}
	webhook, err := backend.NewWebhook(config)
	require.NoError(t, err)
	return webhook.Provision(t.Context(), backend.Event{})
}

func TestWhatIsNoRealAnswerIsAFaultUnlessLenient(t *testing.T) {
	for _, status := range []int{200, 201, 202, 422} {
		bodies := map[string]string{
			"<!doctype html><title>Log in</title>":                `a web page or other markup: "Log in"`,
			"\xff\xfe<\x00p\x00>\x00":                             "markup: <p>",
			`<?xml version="1.0"?><Error/>`:                       "markup",
			"Down for <b>maintenance</b>":                         "markup",
			"Warning: no x on line 3\n" + `{"attributes": {}}`:    "JSON that cannot be read: Warning: no x",
			`{"attributes": {"a": "<b>"}} Deprecated: no longer.`: "JSON that cannot be read",
			`[{"a": 1}`:        "JSON that cannot be read",
			"\x1f\x8b\x08\x00": "not text",
		}
		if status == 422 {
			for _, body := range []string{`{"detail": [{"msg": "missing"}]}`, `{"message": "Invalid.", "errors": {}}`, "Unprocessable", "[]", "null"} {
				bodies[body] = `no JSON object with a "reason": ` + body
			}
		}
		for body, cause := range bodies {
			_, err := deliver(t, answerWith(status, body), backend.WebhookConfig{})
			var fault *backend.StatusError
			require.ErrorAs(t, err, &fault, "%d %s", status, body)
			assert.Equal(t, status, fault.StatusCode)
			assert.ErrorContains(t, err, cause)

			result, err := deliver(t, answerWith(status, body), backend.WebhookConfig{Lenient: true})
			assert.Equal(t, backend.Result{Later: status == 202}, result)
			if status == 422 {
				assert.Equal(t, &backend.Refusal{}, err)
			} else {
				assert.NoError(t, err)
			}
		}
	}
}

func TestWellMeantAnswersKeepTheirMeaning(t *testing.T) {
	for _, body := range []string{"", "OK\r\n", "Tenant 4 created (2 < 3)", "[ok]", "Vytvo\xf8eno", "true", "null", `"<p>"`, "[]", `{"html": "<p>"}`} {
		for _, status := range []int{200, 202} {
			result, err := deliver(t, answerWith(status, body), backend.WebhookConfig{})
			require.NoError(t, err, body)
			assert.Equal(t, backend.Result{Later: status == 202}, result)
		}
	}
	for _, body := range []string{"", "{ }\n", `{"reason": ""}`, `{"Reason": null}`} {
		_, err := deliver(t, answerWith(422, body), backend.WebhookConfig{})
		assert.Equal(t, &backend.Refusal{}, err, body)
	}
}

func TestAHandlersRefusalCountsWithoutAReason(t *testing.T) {
	refusal := &backend.Refusal{Details: map[string]string{"outlets": "too many"}}
	handler, err := backend.NewHandler(backend.ProvisionerFunc(func(context.Context, backend.Event) (backend.Result, error) {
		return backend.Result{}, refusal
	}), oldSecret)
	require.NoError(t, err)
	_, err = post(t, handler, backend.Event{Kind: "activate", OperationID: "op"}, oldSecret)
	assert.Equal(t, refusal, err)
}

func TestRetryAfterComesWith429And503(t *testing.T) {
	for status, want := range map[int]time.Duration{429: 7 * time.Second, 503: 7 * time.Second, 500: 0} {
		_, err := deliver(t, answerWith(status, ""), backend.WebhookConfig{})
		assert.Equal(t, &backend.StatusError{StatusCode: status, RetryAfter: want}, err)
	}
}

func TestSecretsAreHiddenInCausesAndLeftInData(t *testing.T) {
	gateway := backend.WebhookConfig{Headers: map[string]string{"authorization": "Bearer hunter2", "Host": "app.internal"}}
	_, err := deliver(t, func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "app.internal", r.Host)
		http.Error(w, "unknown key "+strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "), http.StatusForbidden)
	}, gateway)
	assert.EqualError(t, err, "the backend answered 403 Forbidden: unknown key [redacted]")

	const value = "hunter2 " + oldSecret
	result, err := deliver(t, answerWith(200, fmt.Sprintf(`{"attributes": {"a": %q}}`, value)), gateway)
	require.NoError(t, err)
	assert.Equal(t, value, result.Attributes["a"])
}
