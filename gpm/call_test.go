package gpm_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/gpm"
)

func TestAnErrorKeepsGPMsWordsAndTheRequestID(t *testing.T) {
	for body, want := range map[string]gpm.Error{
		`{"code": "409", "message": "CONFLICT", "description": "Two match."}`: {Code: "409", Message: "CONFLICT", Description: "Two match."},
		`{"code": 409}`: {Code: "409"},
		`{"reason": "No.", "details": {"status": "bad", "n": 1}}`: {Reason: "No.", Details: map[string]string{"status": "bad", "n": "1"}},
		`<html>a proxy's page</html>`:                             {Foreign: "a web page or other markup: <html>a proxy's page</html>"},
	} {
		s := newStub(t, answer(409, body, "Retry-After", "7"))
		err := s.client.ReportStatus(t.Context(), "s1", "ACTIVE", nil)
		var got *gpm.Error
		require.ErrorAs(t, err, &got)
		want.StatusCode, want.RetryAfter, want.RequestID = 409, 7*time.Second, s.seen()[0].header.Get("RequestID")
		assert.Equal(t, want, *got)
		for _, words := range []string{"409", want.Description, want.Reason, want.RequestID} {
			assert.ErrorContains(t, err, words)
		}
	}
}

func TestAnErrorsTextIsShortHarmlessAndHasNoToken(t *testing.T) {
	s := newStub(t, answer(400, `{"message": "bad access-1 \u001b[2J\n", "description": "`+strings.Repeat("x", 9000)+`"}`))
	_, err := s.client.Company(t.Context(), "1")
	require.ErrorContains(t, err, "bad [redacted]")
	assert.NotRegexp(t, "[\x1b\n]|access-1", err.Error())
	assert.Less(t, len(err.Error()), 700)
}

func TestAReadIsRetriedOnlyWhenThatCouldHelp(t *testing.T) {
	for name, c := range map[string]struct {
		first http.HandlerFunc
		calls int
	}{
		"503": {answer(503, ""), 2}, "429": {answer(429, ""), 2}, "lost": {hangUp, 2},
		"404": {answer(404, ""), 1}, "403": {answer(403, ""), 1}, "a long Retry-After": {answer(429, "", "Retry-After", "600"), 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// A pool of its own, since a lost call closes the idle connections of the shared one.
			s := newStub(t, inTurn(c.first, answer(200, `{}`)), func(c *gpm.Config) { c.HTTPClient = &http.Client{Transport: &http.Transport{}} })
			_, err := s.client.Company(t.Context(), "1")
			assert.Equal(t, c.calls == 2, err == nil, err)
			assert.Len(t, s.seen(), c.calls)
		})
	}
}

func TestAReadGivesUpAfterFourTries(t *testing.T) {
	t.Parallel()
	s := newStub(t, answer(500, ""))
	_, err := s.client.Company(t.Context(), "1")
	assert.ErrorContains(t, err, "500")
	assert.Len(t, s.seen(), 4)
}

func TestAnOrderIsNeverSentTwice(t *testing.T) {
	for _, first := range []http.HandlerFunc{answer(503, ""), answer(429, ""), hangUp} {
		s := newStub(t, inTurn(first, answer(200, `{}`)))
		sandbox, err := s.client.Sandbox()
		require.NoError(t, err)
		_, err = sandbox.Start(t.Context(), "k", "f")
		assert.Error(t, err)
		assert.Len(t, s.seen(), 1)
	}
}

func TestARedirectIsNotFollowed(t *testing.T) {
	elsewhere := newStub(t, answer(200, `{}`))
	s := newStub(t, answer(307, "", "Location", elsewhere.url), func(c *gpm.Config) { c.HTTPClient = &http.Client{} })
	assert.ErrorContains(t, s.client.ReportStatus(t.Context(), "s1", "ACTIVE", nil), "307")
	assert.Empty(t, elsewhere.seen())
}

func TestAReplyThatCannotBeUsedIsAnError(t *testing.T) {
	for want, body := range map[string]string{
		"larger than 8 MiB": strings.Repeat(" ", 8<<20) + "{}",
		"not a JSON object": "null",
		"cannot be read":    `{"company_name": `,
		"not a date":        `{"updated": "yesterday"}`,
	} {
		s := newStub(t, answer(200, body))
		_, err := s.client.Company(t.Context(), "1")
		assert.ErrorContains(t, err, want)
		assert.Len(t, s.seen(), 1)
	}
}

func TestACallHasADeadline(t *testing.T) {
	s := newStub(t, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
		func(c *gpm.Config) { c.Timeout = 50 * time.Millisecond })
	_, err := s.client.Profile(t.Context(), "user")
	assert.ErrorIs(t, err, context.DeadlineExceeded)
}

func TestAGuardThatFailsEndsTheCall(t *testing.T) {
	outdated := errors.New("outdated")
	for name, call := range map[string]func(context.Context, *gpm.Client) error{
		"a report": func(ctx context.Context, c *gpm.Client) error { return c.ReportStatus(ctx, "s1", "ACTIVE", nil) },
		"a read": func(ctx context.Context, c *gpm.Client) error {
			_, err := c.Company(ctx, "1")
			return err
		},
	} {
		s, asked := newStub(t, inTurn(answer(401, ""), answer(200, `{}`))), 0
		ctx := gpm.WithGuard(t.Context(), func() error {
			if asked++; asked == 2 {
				return outdated
			}
			return nil
		})
		assert.ErrorIs(t, call(ctx, s.client), outdated, name)
		assert.Len(t, s.seen(), 1, name)
	}
}
