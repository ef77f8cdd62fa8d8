package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"
)

func TestTheEmulatorKeepsItsCustomerThroughAKill(t *testing.T) {
	port := unusedPort(t)
	args := []string{"gpm", "--dir", t.TempDir(), "--partner", "http://127.0.0.1:" + unusedPort(t), "--offer", "id=Gold plan:ONE, TWO"}
	shop := func() string {
		defer kill(spawn(t, port, args...))
		var page []byte
		require.Eventually(t, func() bool {
			response, err := http.Get("http://127.0.0.1:" + port)
			if err != nil {
				return false
			}
			defer response.Body.Close()
			page, err = io.ReadAll(response.Body)
			return err == nil && strings.Contains(string(page), "Company key")
		}, time.Minute, 5*time.Millisecond)
		return string(page)
	}
	first := shop()
	require.Contains(t, first, "Gold plan")
	require.Contains(t, first, `value="TWO"`)
	require.Equal(t, first, shop())
}

func TestACheckFailsWithAdviceOrPasses(t *testing.T) {
	const secret = "whsec_c2VjcmV0"
	verifier, err := standardwebhooks.NewWebhook(secret)
	require.NoError(t, err)
	backend := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); r.URL.Path != "/careless" && verifier.Verify(body, r.Header) != nil {
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
	defer backend.Close()

	out, err := execute(t, "check", "backend", backend.URL, "--secret", secret)
	require.NoError(t, err)
	require.Contains(t, out, "14 of 16 rules passed, and none failed. The check could not tell for the other 2.")
	require.Contains(t, out, "?     drops a late version\n      Could not tell: ")

	t.Setenv("WEBHOOK_SECRET", secret)
	out, err = execute(t, "check", "backend", backend.URL+"/careless")
	require.EqualError(t, err, "4 of 16 rules failed")
	require.Regexp(t, `FAIL  rejects a call without a signature\n +Seen: .*200.*\n +Advice: Verify`, out)
}

func TestAMistakeInTheArgumentsIsNamed(t *testing.T) {
	t.Setenv("WEBHOOK_SECRET", "")
	for args, want := range map[string]string{
		"check":                       "say what to check",
		"check bakend":                `unknown command "bakend"`,
		"check backend http://x":      "--secret",
		"check partner 8080":          "is no URL",
		"gpm --port 0 --offer =Gold":  "has no id",
		"gpm --port 0 --claims-key k": "CAUTH=KEY",
		"gpm --port 0 --location de":  "none of cz",
		"gpm --port 0 --partner x:80": "the partner's URL",
		"temporal --port 70000":       "from 1 to 65535",
		"temporal --postgres mysql://x --port " + unusedPort(t): "must look like postgres://",
	} {
		_, err := execute(t, strings.Fields(args)...)
		require.ErrorContains(t, err, want, args)
	}
}
