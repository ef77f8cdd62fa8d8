package cli

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
)

type outcome struct {
	status         int
	stdout, stderr string
}

func runApp(t *testing.T, stdin string, args ...string) outcome {
	var stdout, stderr strings.Builder
	app := App{Version: "v1.2.3", Stdin: strings.NewReader(stdin), Stdout: &stdout, Stderr: &stderr}
	status := app.Run(t.Context(), args)
	return outcome{status, stdout.String(), stderr.String()}
}

// succeed runs a command that must work, and returns its output.
func succeed(t *testing.T, args ...string) string {
	t.Helper()
	got := runApp(t, "", args...)
	require.Zero(t, got.status, got.stderr)
	return got.stdout
}

func succeedAs[T any](t *testing.T, args ...string) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(succeed(t, append(args, "--json")...)), &value))
	return value
}

// fail runs a command that must fail without output, and returns its error.
func fail(t *testing.T, args ...string) string {
	t.Helper()
	got := runApp(t, "", args...)
	require.Equal(t, 1, got.status)
	require.Empty(t, got.stdout)
	return got.stderr
}

func useSettings(t *testing.T, text string) {
	path := filepath.Join(t.TempDir(), "gpmbridge.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	t.Setenv(configVariable, path)
}

// useGPM leaves out what only the service needs.
func useGPM(t *testing.T, address string) {
	useSettings(t, fmt.Sprintf(
		`{admin: {tokens: {ops: "${NOT_SET}"}}, gpm: {environment: uat1, locations: {cz: {client_id: %s, client_secret: %s, base_url: %q}}}}`,
		emulator.DefaultClientID, emulator.DefaultClientSecret, address))
}

func useEmulator(t *testing.T) *emulator.Emulator {
	marketplace, err := emulator.Listen("127.0.0.1:0", emulator.Config{})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, marketplace.Close()) })
	useGPM(t, marketplace.URL())
	return marketplace
}

// useStub is for a GPM that does what the emulator would not.
func useStub(t *testing.T, api http.HandlerFunc) {
	useGPM(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/token") {
			fmt.Fprint(w, `{"access_token": "token"}`)
			return
		}
		api(w, r)
	}))
}

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}
