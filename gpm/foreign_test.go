package gpm_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/gpm"
)

func TestOnlyGPMsOwnAnswerTakesAReport(t *testing.T) {
	for body, taken := range map[string]bool{
		"": true, "{}": true, "OK\n": true, `{"code": "200"}`: true,
		"<html>Portal</html>": false, "We are back soon": false, `{"cut": `: false,
	} {
		err := newStub(t, answer(200, body)).client.ReportStatus(t.Context(), "s1", "ACTIVE", nil)
		if taken {
			assert.NoError(t, err, body)
		} else {
			assert.ErrorContains(t, err, body)
		}
	}
}

func TestAProxysPageIsToldFromGPMsVerdict(t *testing.T) {
	marketplace, config := startEmulator()
	defer marketplace.Close()
	for _, status := range []int{200, 400, 403, 404, 422} {
		client, err := gpm.NewClient(config)
		require.NoError(t, err)
		for _, target := range []emulator.Target{emulator.Reports, emulator.API} {
			require.NoError(t, marketplace.AddFault(emulator.Fault{On: target, Effect: emulator.Page, Status: status, Times: 1}))
		}
		_, listErr := collect(client.Companies(t.Context()))
		var answer *gpm.Error
		for _, err := range []error{listErr, client.ReportStatus(t.Context(), "s1", "ACTIVE", nil)} {
			require.ErrorAs(t, err, &answer)
			assert.Equal(t, status, answer.StatusCode)
			assert.Contains(t, answer.Foreign, `"Maintenance"`)
		}
		require.ErrorAs(t, client.ReportStatus(t.Context(), "s1", "ACTIVE", nil), &answer)
		assert.Equal(t, 404, answer.StatusCode)
		assert.Empty(t, answer.Foreign)
	}
}

func TestAPageIsNeitherATokenNorAKeySet(t *testing.T) {
	marketplace, config := startEmulator()
	defer marketplace.Close()
	for _, status := range []int{200, 400} {
		for _, target := range []emulator.Target{emulator.Tokens, emulator.Keys} {
			require.NoError(t, marketplace.AddFault(emulator.Fault{On: target, Effect: emulator.Page, Status: status, Times: 1}))
		}
		client, err := gpm.NewClient(config)
		require.NoError(t, err)
		var failure *gpm.TokenError
		require.ErrorAs(t, client.CheckCredentials(t.Context()), &failure)
		assert.Contains(t, failure.Foreign, "a web page")
		assert.NotContains(t, failure.Error(), "check the client id")

		err = gpm.NewVerifier(gpm.VerifierConfig{Realms: []gpm.Realm{{Endpoints: config.Endpoints}}}).CheckKeys(t.Context(), config.Endpoints.Location)
		assert.ErrorIs(t, err, gpm.ErrKeysUnavailable)
		assert.ErrorContains(t, err, "a web page")
	}
}

func TestTheSandboxWorksWhereTheRealmLacksItsScope(t *testing.T) {
	marketplace, config := startEmulator()
	defer marketplace.Close()
	require.NoError(t, marketplace.AddFault(emulator.Fault{On: emulator.Tokens, Effect: emulator.UnknownScope}))
	var outcomes []bool
	config.OnTokenFetch = func(_ string, err error) { outcomes = append(outcomes, err == nil) }
	client, err := gpm.NewClient(config)
	require.NoError(t, err)
	sandbox, err := client.Sandbox()
	require.NoError(t, err)
	_, err = sandbox.CreateCustomer(t.Context(), nil, nil)
	require.NoError(t, err)
	assert.Equal(t, []bool{false, true}, outcomes)
}
