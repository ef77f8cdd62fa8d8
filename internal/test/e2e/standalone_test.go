//go:build unix

package e2e

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/engine/embedded"
	"github.com/gpmbridge/gpmbridge/internal/test/browsertest"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

const viewerToken = "a-viewers-token-0123456789"

// A section is part of a settings file.
type section = map[string]any

// A vendor has a marketplace, a backend, and settings for a program that the test starts itself.
type vendor struct {
	shell
	rig           *testrig.Rig
	public, admin string
	settings      section
}

func newVendor(t *testing.T) *vendor {
	v := &vendor{shell: newShell(t), public: testenv.FreeAddress(t), admin: testenv.FreeAddress(t)}
	v.rig = testrig.Prepare(t, func(cfg *config.Config) { cfg.Temporal.Address = "unused" })
	v.rig.GPM.SetPartnerURL("http://" + v.public)
	v.settings = section{
		"listen": v.public,
		"admin":  section{"listen": v.admin, "tokens": section{"ops": testrig.AdminToken, "desk": viewerToken}, "roles": section{"ops": "operator", "desk": "viewer"}},
		"gpm": section{"environment": "uat1", "locations": section{"cz": section{
			"client_id": emulator.DefaultClientID, "client_secret": emulator.DefaultClientSecret,
			"callers": []string{emulator.DefaultCallerID}, "base_url": v.rig.GPM.URL(),
		}}},
		"backend":   section{"url": v.rig.Config.Backend.URL, "secrets": []string{testrig.WebhookSecret}},
		"lifecycle": section{"sync_wait": "0s", "retry_initial": "100ms", "retry_max": "500ms", "sweep_every": "200ms", "reconcile_every": "0s"},
	}
	return v
}

func asJSON(t *testing.T, value any) string {
	text, err := json.Marshal(value)
	require.NoError(t, err)
	return string(text)
}

func (v *vendor) save(changes section) {
	settings := maps.Clone(v.settings)
	maps.Copy(settings, changes)
	v.write("gpmbridge.yaml", asJSON(v.t, settings))
}

func (v *vendor) awaitActive(id string) {
	v.t.Helper()
	require.NotEmpty(v.t, id)
	testenv.Until(v.t, "GPM to know that the order is carried out", func() bool {
		seen, _ := v.rig.GPM.Subscription(id)
		return seen.Status == emulator.Active
	})
}

// sell takes one order all the way.
func (v *vendor) sell() string {
	v.t.Helper()
	id := v.rig.Order().SubscriptionID
	v.awaitActive(id)
	return id
}

func (v *vendor) standalone(args ...string) []string {
	return append([]string{testenv.Program(v.t, "gpmbridge-standalone")}, args...)
}

func (v *vendor) serveStandalone() *launch.Process {
	v.t.Helper()
	return v.serve(v.admin, v.standalone("serve")...)
}

func (v *vendor) metrics() string { return fetch(v.t, "http://"+v.admin+"/metrics") }

func TestStandaloneRebuildsTemporalsDataAndFinishesItsWork(t *testing.T) {
	t.Parallel()
	v := newVendor(t)
	v.save(nil)
	service, data := v.serveStandalone(), filepath.Join(v.dir, "temporal", "temporal.db")
	v.write("temporal/notes.txt", "somebody's own file")
	overwrite := func() error {
		file, err := os.OpenFile(data, os.O_WRONLY, 0)
		require.NoError(t, err)
		_, err = file.WriteAt(bytes.Repeat([]byte("damage"), 20_000), 8192)
		return errors.Join(err, file.Close(), os.Remove(data+"-wal"))
	}
	// A checkpoint cuts the file back to its true size, so it is grown again and again. The handle keeps that from the next file.
	var grown *os.File
	grow := func() (err error) {
		if grown == nil {
			grown, err = os.OpenFile(data, os.O_WRONLY, 0)
			t.Cleanup(func() { _ = grown.Close() })
		}
		return errors.Join(err, grown.Truncate(embedded.MaxBytes+1<<20))
	}
	for _, mishap := range []struct {
		cause        embedded.Cause
		whileRunning bool
		happen       func() error
	}{
		{embedded.Damaged, false, overwrite},
		{embedded.OtherVersion, false, func() error { return os.WriteFile(filepath.Join(v.dir, "temporal", "version"), []byte("1.2.3"), 0o600) }},
		{embedded.TooLarge, true, grow},
		{embedded.Missing, true, func() error { return os.Remove(data) }},
	} {
		v.rig.Backend.Answer(backend.Result{}, errors.New("down"))
		id := v.rig.Order().SubscriptionID
		testenv.Until(t, "a first attempt", func() bool { return len(v.rig.Backend.Events(id)) > 0 })
		if !mishap.whileRunning {
			service.Kill()
		}
		require.NoError(t, mishap.happen())
		if !mishap.whileRunning {
			require.NoError(t, service.Start())
		}
		testenv.Until(t, "a rebuild because it is "+string(mishap.cause), func() bool {
			if mishap.cause == embedded.TooLarge {
				require.NoError(t, grow())
			}
			metrics := v.metrics()
			return strings.Contains(metrics, embedded.RebuildsMetric+`{cause="`+string(mishap.cause)+`"} 1`) && strings.Contains(metrics, embedded.UpMetric+" 1")
		})
		v.rig.Backend.Answer(backend.Result{}, nil)
		v.awaitActive(id)
	}
	assert.Equal(t, "somebody's own file", v.read("temporal/notes.txt"))
	report, _ := v.try(v.standalone("doctor")...)
	assert.Regexp(t, `warning +temporal data +it was rebuilt .*too_large`, report)

	require.Zero(t, service.Stop(syscall.SIGTERM))
	require.NoError(t, service.Start())
	assert.NotRegexp(t, embedded.RebuildsMetric+`.* 1`, v.metrics(), "good data is kept")
}

func TestStandaloneMovesToAClusterAndThenToPostgreSQL(t *testing.T) {
	t.Parallel()
	v, gpmbridge := newVendor(t), testenv.Program(t, "gpmbridge")
	v.save(nil)
	v.rig.Backend.Answer(backend.Result{}, errors.New("down"))
	service := v.serveStandalone()
	id := v.rig.Order().SubscriptionID
	testenv.Until(t, "a first attempt", func() bool { return len(v.rig.Backend.Events(id)) > 0 })
	require.Zero(t, service.Stop(syscall.SIGTERM))

	v.rig.Backend.Answer(backend.Result{}, nil)
	v.save(section{"temporal": section{"address": testenv.Temporal(t), "task_queue": "moved"}})
	service = v.serve(v.admin, gpmbridge, "serve")
	v.awaitActive(id)
	require.Zero(t, service.Stop(syscall.SIGTERM))

	v.run(gpmbridge, "export", "all.jsonl")
	v.save(section{"database": testenv.Postgres(t)})
	v.run(gpmbridge, "import", "all.jsonl")
	v.serveStandalone()
	v.rig.Cease(id)
	testenv.Until(t, "the cease", func() bool {
		seen, _ := v.rig.GPM.Subscription(id)
		return seen.Status == emulator.Ceased
	})
}

func TestStandaloneRefusesWhatItCouldNotRebuild(t *testing.T) {
	t.Parallel()
	v := newVendor(t)
	workflow := section{"workflow": section{"type": "Provision", "task_queue": "mine"}}
	for command, settings := range map[string]section{"serve": {"backend": workflow}, "doctor": {"products": section{"till": section{"backend": workflow}}}} {
		v.save(settings)
		said, err := v.try(v.standalone(command)...)
		require.Error(t, err)
		assert.Contains(t, said, "your own workflow could not be rebuilt", command)
	}
	v.save(nil)
	said, err := v.try(v.standalone("worker")...)
	require.Error(t, err)
	assert.Contains(t, said, "is one process")
	assert.NoDirExists(t, filepath.Join(v.dir, "temporal"))
}

func TestOnlyStandaloneAndTheDevelopmentToolsLinkTemporalsServer(t *testing.T) {
	t.Parallel()
	linked := func(program string) string {
		return inSources(t).run("go", "version", "-m", testenv.Program(t, program))
	}
	assert.Contains(t, linked("gpmbridge-standalone"), "go.temporal.io/server")
	assert.NotRegexp(t, "go.temporal.io/server|ui-server", linked("gpmbridge"))
}

func TestARunningStandalone(t *testing.T) {
	t.Parallel()
	v, monitoring := newVendor(t), testenv.FreeAddress(t)
	const limitedToken = "a-limited-token-0123456789"
	v.settings["metrics_listen"], v.settings["database"] = monitoring, "sqlite:"+filepath.Join(v.dir, "gpmbridge.db")
	v.settings["products"], v.settings["offers"] = section{"till": section{"backend": v.settings["backend"]}}, section{testrig.OfferID: section{"product": "till"}}
	admin := v.settings["admin"].(section)
	admin["tokens"].(section)["till"], admin["products"] = limitedToken, section{"till": []string{"till"}}
	v.save(nil)
	// A path in t.TempDir may be too long for a socket.
	folder, err := os.MkdirTemp("", "notify")
	require.NoError(t, err)
	defer os.RemoveAll(folder)
	systemd, err := net.ListenPacket("unixgram", filepath.Join(folder, "socket"))
	require.NoError(t, err)
	defer systemd.Close()
	v.env = []string{"NOTIFY_SOCKET=" + systemd.LocalAddr().String()}
	service := v.serveStandalone()
	require.Equal(t, "READY=1", nextMessage(t, systemd))
	id := v.sell()

	t.Run("refuses a second process in its folder", func(t *testing.T) {
		second := v.shell
		second.env = []string{"GPMBRIDGE_LISTEN=127.0.0.1:0", "GPMBRIDGE_ADMIN_LISTEN=127.0.0.1:0", "GPMBRIDGE_METRICS_LISTEN=127.0.0.1:0"}
		said, err := second.try(v.standalone("serve")...)
		require.Error(t, err)
		assert.Contains(t, said, "another gpmbridge-standalone is already using the folder")
	})
	t.Run("is examined by doctor from any folder", func(t *testing.T) {
		report, _ := newShell(t).try(v.standalone("doctor", "--config", filepath.Join(v.dir, "gpmbridge.yaml"))...)
		for _, check := range []string{`temporal +namespace default at 127\.0\.0\.1`, "temporal data", "search attributes", "worker"} {
			assert.Regexp(t, "(?m)^ok +"+check, report)
		}
	})
	t.Run("serves only health and metrics on metrics_listen", func(t *testing.T) {
		for path, status := range map[string]int{"/metrics": 200, "/readyz": 200, "/healthz": 200, "/login": 404, "/v1/subscriptions": 404, "/temporal/": 404} {
			assert.Equal(t, status, v.rig.Send(http.MethodGet, "http://"+monitoring+path, testrig.AdminToken, "").Status, path)
		}
	})
	t.Run("refuses a reload that brings a workflow as the backend", func(t *testing.T) {
		v.save(section{"backend": section{"workflow": section{"type": "Provision", "task_queue": "mine"}}})
		defer v.save(nil)
		require.NoError(t, service.Signal(syscall.SIGHUP))
		testenv.Until(t, "the refusal", func() bool { return strings.Contains(service.Log(), "could not be rebuilt") })
		v.sell()
	})
	t.Run("makes a backup that opens, and never replaces a file", func(t *testing.T) {
		v.run(v.standalone("backup", "copy.db")...)
		restored := shell{t: t, dir: v.dir, env: []string{"GPMBRIDGE_DATABASE=sqlite:copy.db"}}
		restored.run(v.standalone("export", "all.csv")...)
		assert.Contains(t, v.read("all.csv"), id)
		said, err := v.try(v.standalone("backup", "gpmbridge.db")...)
		require.Error(t, err)
		assert.Contains(t, said, "exists already")
	})
	t.Run("shows the Temporal UI to a viewer's browser", func(t *testing.T) {
		tab := browsertest.Open(t)
		tab.Go("http://" + v.admin + "/subscriptions/" + id)
		tab.Fill("[name=token]", viewerToken)
		tab.Follow("form button")
		tab.Follow("a[href^='/temporal/']")
		tab.WaitText("body", "Report ACTIVE")
		tab.Screenshot("standalone-temporal")
	})
	t.Run("lets only operators change anything in the Temporal UI", func(t *testing.T) {
		api := "http://" + v.admin + "/temporal/api/v1/namespaces/default/workflows/"
		workflow := api + url.PathEscape("subscription/"+id)
		stranger, viewer, operator := v.signIn(""), v.signIn(viewerToken), v.signIn(testrig.AdminToken)
		assert.Equal(t, []int{303, 401}, []int{stranger(http.MethodGet, workflow), stranger(http.MethodPost, workflow+"/terminate")})
		assert.Equal(t, []int{200, 200}, []int{viewer(http.MethodGet, workflow), viewer(http.MethodPost, workflow+"/query/state")})
		assert.Equal(t, 403, viewer(http.MethodPost, workflow+"/terminate"))
		assert.Equal(t, 403, viewer(http.MethodPost, workflow+"/signal/a%2Fquery%2Fb"))
		assert.Equal(t, 403, operator(http.MethodPost, workflow+"/terminate", "Sec-Fetch-Site", "same-site"))
		assert.Equal(t, 403, v.signIn(limitedToken)(http.MethodGet, workflow))
		assert.Equal(t, 200, operator(http.MethodPost, workflow+"/terminate"))
		assert.Contains(t, v.run(v.standalone("audit", "--actor", "ops", "--json")...), "/terminate")
	})
	t.Run("has each of its metrics in the manual", func(t *testing.T) {
		names := regexp.MustCompile(`(?m)^# TYPE gpmbridge_(embedded_\w+)`).FindAllStringSubmatch(v.metrics(), -1)
		require.NotEmpty(t, names)
		for _, name := range names {
			assert.Regexp(t, "`"+name[1]+"[`{]", inSources(t).read("docs/standalone.md"))
		}
	})

	require.Zero(t, service.Stop(syscall.SIGTERM))
	assert.Equal(t, "STOPPING=1", nextMessage(t, systemd))
}

func nextMessage(t *testing.T, socket net.PacketConn) string {
	t.Helper()
	require.NoError(t, socket.SetReadDeadline(time.Now().Add(time.Minute)))
	message := make([]byte, 256)
	length, _, err := socket.ReadFrom(message)
	require.NoError(t, err)
	return string(message[:length])
}

// signIn returns a way to send requests in a session of the console, and learn their status. Headers come as pairs of name and value.
func (v *vendor) signIn(token string) func(method, address string, headers ...string) int {
	jar, err := cookiejar.New(nil)
	require.NoError(v.t, err)
	browser := &http.Client{Jar: jar, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := browser.PostForm("http://"+v.admin+"/login", url.Values{"token": {token}})
	require.NoError(v.t, err)
	require.NoError(v.t, response.Body.Close())
	return func(method, address string, headers ...string) int {
		request, err := http.NewRequest(method, address, strings.NewReader("{}"))
		require.NoError(v.t, err)
		for i := 0; i < len(headers); i += 2 {
			request.Header.Set(headers[i], headers[i+1])
		}
		response, err := browser.Do(request)
		require.NoError(v.t, err)
		defer response.Body.Close()
		_, _ = io.Copy(io.Discard, response.Body)
		return response.StatusCode
	}
}
