package gpm_test

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/gpm"
)

func (s *stub) report(t *testing.T) error {
	return s.client.ReportStatus(t.Context(), "s1", "ACTIVE", nil)
}

func TestManyCallersShareOneToken(t *testing.T) {
	s := newStub(t, answer(200, ""))
	atOnce(50, func(int) { assert.NoError(t, s.report(t)) })
	assert.Equal(t, []string{"client_credentials"}, s.granted("grant_type"))
	assert.Equal(t, []string{clientSecret}, s.granted("client_secret"))
}

func TestAnExpiredTokenIsRenewedByRefreshWhileThatLives(t *testing.T) {
	var heard []string
	s := newStub(t, answer(200, ""), func(c *gpm.Config) {
		c.OnTokenFetch = func(grant string, _ error) { heard = append(heard, grant) }
	})
	for _, wait := range []time.Duration{0, 10 * time.Minute, 5 * time.Minute, 5 * time.Hour} {
		s.advance(wait)
		require.NoError(t, s.report(t))
	}
	assert.Equal(t, []string{"client_credentials", "refresh_token", "client_credentials"}, s.granted("grant_type"))
	assert.Equal(t, []string{"", "refresh-1", ""}, s.granted("refresh_token"))
	assert.Equal(t, s.granted("grant_type"), heard)
	assert.Equal(t, "access-3", s.lastToken())
}

func TestARefusedRefreshFallsBackToTheCredentials(t *testing.T) {
	s := newStub(t, answer(200, ""))
	require.NoError(t, s.report(t))
	s.answerGrants(inTurn(answer(400, `{"error": "invalid_grant"}`), answer(200, `{"access_token": "new"}`)))
	s.advance(time.Hour)
	require.NoError(t, s.report(t))
	assert.Equal(t, []string{"client_credentials", "refresh_token", "client_credentials"}, s.granted("grant_type"))
	assert.Equal(t, "new", s.lastToken())
}

func TestATokenWithoutALifetimeIsNotKeptForEver(t *testing.T) {
	s := newStub(t, answer(200, ""))
	s.answerGrants(answer(200, `{"access_token": "ageless"}`))
	require.NoError(t, s.report(t))
	s.advance(time.Minute)
	require.NoError(t, s.report(t))
	assert.Len(t, s.granted("grant_type"), 2)
}

func TestATokenNearItsEndServesThroughAnOutage(t *testing.T) {
	s := newStub(t, answer(200, ""))
	require.NoError(t, s.report(t))
	s.answerGrants(answer(503, ""))
	s.advance(880 * time.Second)
	require.NoError(t, s.report(t))
	assert.Equal(t, "access-1", s.lastToken())
	assert.Eventually(t, func() bool { return len(s.granted("grant_type")) == 2 }, 10*time.Second, time.Millisecond)
}

func TestA401GetsOneFreshTokenForAllCallers(t *testing.T) {
	s := newStub(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") == "Bearer access-1" {
			w.WriteHeader(http.StatusUnauthorized)
		}
	})
	atOnce(20, func(int) { assert.NoError(t, s.report(t)) })
	assert.Len(t, s.granted("grant_type"), 2)
}

func TestEndless401sDoNotFloodTheTokenEndpoint(t *testing.T) {
	s := newStub(t, answer(401, ""))
	for range 20 {
		assert.ErrorContains(t, s.report(t), "401")
	}
	assert.Len(t, s.granted("grant_type"), 2)
}

func TestAThrottledTokenEndpointIsLeftAloneAsLongAsItAsks(t *testing.T) {
	s := newStub(t, answer(200, ""))
	s.answerGrants(answer(429, "", "Retry-After", "20"))
	for range 3 {
		var failure *gpm.TokenError
		require.ErrorAs(t, s.report(t), &failure)
		assert.Equal(t, 20*time.Second, failure.RetryAfter)
		s.advance(7 * time.Second)
	}
	assert.Len(t, s.granted("grant_type"), 1)
	s.answerGrants(nil)
	assert.NoError(t, s.report(t))
}

func TestRefusedCredentialsAreExplainedButNotRepeated(t *testing.T) {
	s := newStub(t, answer(200, ""))
	s.answerGrants(answer(401, `{"error": "invalid_client", "error_description": "not `+clientSecret+`"}`))
	err := s.client.CheckCredentials(t.Context())
	require.ErrorContains(t, err, "invalid_client; not [redacted] (check the client id and secret)")
}

func TestACallerWhoGivesUpDoesNotSpoilTheFetchForOthers(t *testing.T) {
	s := newStub(t, answer(200, ""))
	impatient, giveUp := context.WithCancel(t.Context())
	gaveUp := make(chan struct{})
	s.answerGrants(func(w http.ResponseWriter, r *http.Request) {
		giveUp()
		<-gaveUp
		answer(200, `{"access_token": "slow"}`)(w, r)
	})
	assert.ErrorIs(t, s.client.CheckCredentials(impatient), context.Canceled)
	close(gaveUp)
	require.NoError(t, s.report(t))
	assert.Len(t, s.granted("grant_type"), 1)
}

func TestOnlySandboxCallsAskForTheSandboxScope(t *testing.T) {
	s := newStub(t, answer(200, `{}`))
	require.NoError(t, s.report(t))
	sandbox, err := s.client.Sandbox()
	require.NoError(t, err)
	_, err = sandbox.Invite(t.Context(), "k")
	require.NoError(t, err)
	assert.Equal(t, []string{"", "manage_sandbox_data"}, s.granted("scope"))
}
