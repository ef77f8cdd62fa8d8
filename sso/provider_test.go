package sso_test

import (
	"bufio"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/sso"
)

// startProvider runs oidc-provider, an OpenID provider that shares no code and no author with this project.
func startProvider(t *testing.T, clientID, secret string) string {
	_, noNode := exec.LookPath("node")
	if _, err := os.Stat("testdata/provider/node_modules/oidc-provider"); err != nil || noNode != nil {
		testenv.Lacks(t, "this test needs Node.js and `npm ci --prefix sso/testdata/provider`")
	}
	node := exec.CommandContext(t.Context(), "node", "testdata/provider/provider.mjs", clientID, secret, publicURL+"/sso/callback")
	node.Stderr = t.Output()
	_, err := node.StdinPipe()
	require.NoError(t, err)
	out, err := node.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, node.Start())
	t.Cleanup(func() { _ = node.Wait() }) // the end of the test's context kills it
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if address, ok := strings.CutPrefix(lines.Text(), "listening at "); ok {
			return address
		}
	}
	t.Fatal("the provider did not start")
	return ""
}

func TestSignInWorksWithAnIndependentProvider(t *testing.T) {
	const clientID, secret = "my-app", "a secret: +%&"
	r := newRig(t)
	address := startProvider(t, clientID, secret)
	r.trust(address, clientID, secret)

	plain := r.redeem(r.newBrowser().open("/sso/login?flow=oidc", nil))
	assert.Equal(t, r.user.ID, plain.User.Subject)
	assert.NotEmpty(t, plain.AccessToken)
	assert.Equal(t, "012", r.redeem(r.newBrowser().open("/sso/landing", r.form(oldKey, nil))).BusinessID)

	r.trust(address, clientID, "a wrong secret")
	r.requireRefused(r.newBrowser().open("/sso/login?flow=oidc", nil), sso.Denied)
	assert.ErrorContains(t, r.results[2].Err, "invalid_client")
}
