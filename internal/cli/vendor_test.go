//go:build unix

package cli

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

const unknownID = "00000000-0000-4000-8000-000000000000"

func TestCommandsTakeASubscriptionThroughItsLife(t *testing.T) {
	rig := useRig(t, testrig.New(t))
	id := rig.Active("MID1")
	var shown testrig.Reply
	testenv.Until(t, "the company's name, which comes last", func() bool {
		shown = rig.AsAdmin(http.MethodGet, "/v1/subscriptions/"+id, "")
		name, _ := shown.JSON["company_name"].(string)
		return name != ""
	})
	assert.JSONEq(t, shown.Text, succeed(t, "subscriptions", "show", strings.ToUpper(id), "--json"))
	assert.Contains(t, succeed(t, "entitlements", "--mid", "MID1"), id)
	assert.Contains(t, succeed(t, "subscriptions", "resume", id), "nothing to do")
	for _, step := range []struct {
		action string
		status models.Status
	}{{"pause", models.Paused}, {"suspend", models.Suspended}, {"resume", models.Active}, {"cease", models.Ceased}} {
		assert.Contains(t, succeed(t, "subscriptions", step.action, id, "--reason", "asked by phone"), "accepted")
		rig.Settles(id, step.status)
	}
	assert.Regexp(t, `ops .*Accepted: cease \(asked by phone\)`, succeed(t, "subscriptions", "events", id))
	assert.Equal(t, "[]\n", succeed(t, "entitlements", "--mid", "MID1", "--json"))
	assert.Equal(t, "[]\n", succeed(t, "subscriptions", "list", "--status", "active", "--json"))
	assert.Contains(t, succeed(t, "subscriptions", "list", "--status", "ceased"), id)
	assert.Contains(t, succeed(t, "reconcile"), "Started")

	before := rig.Subscription(id).Version
	for line, want := range map[string]string{
		"subscriptions suspend " + id:          "Cannot suspend a subscription that is CEASED",
		"subscriptions retry " + id:            "nothing to retry",
		"subscriptions show " + unknownID:      "There is no such subscription",
		"subscriptions events " + unknownID:    "There is no such subscription",
		"operations approve " + unknownID:      "There is no such operation",
		"subscriptions show " + id + "/events": "is not an id",
		"subscriptions list --status asleep":   "is not a status",
		"subscriptions list --mid=":            "it is empty",
		"entitlements":                         "give --business-id",
		"operations complete --attribute a 1":  "NAME=VALUE",
	} {
		assert.Contains(t, fail(t, strings.Fields(line)...), want)
	}
	assert.Equal(t, before, rig.Subscription(id).Version)
}

func TestCommandsDecideAndMendOrders(t *testing.T) {
	rig := useRig(t, testrig.New(t, func(cfg *config.Config) {
		cfg.Offers = models.Catalogue{testrig.OfferID: {Approval: true}}
		cfg.Lifecycle.RetryInitial, cfg.Lifecycle.RetryMax = time.Hour, time.Hour
	}))
	rig.Backend.Answer(backend.Result{}, errors.New("down"))
	id := rig.Order("MID1").SubscriptionID
	start := rig.Awaiting(id, models.Held)
	assert.Contains(t, succeed(t, "subscriptions", "show", id), start)
	succeed(t, "operations", "approve", start)
	rig.Until(id, "a failure", func(s *models.Subscription) bool { return s.Open[0].Failure != "" })
	rig.Backend.Answer(backend.Result{Later: true}, nil)
	succeed(t, "subscriptions", "retry", id)
	rig.Awaiting(id, models.Deferred)
	succeed(t, "operations", "complete", start, "--attribute", "key=hunter2,a=b")
	assert.Equal(t, map[string]string{"key": "hunter2,a=b"}, rig.Settles(id, models.Active).Attributes)
	assert.NotContains(t, succeed(t, "subscriptions", "show", id), "hunter2")

	rig.Update(id, "MID2")
	succeed(t, "operations", "reject", rig.Awaiting(id, models.Held), "--reason", "not\u202e here")
	rig.NeedsAttention(id)
	assert.Contains(t, succeed(t, "subscriptions", "list", "--attention"), `not\u202e here`)
	succeed(t, "subscriptions", "dismiss", id)
	assert.Equal(t, []string{"MID1"}, rig.Settles(id, models.Active).Plan.Outlets)
}

func TestTheTrailNamesTheTokenThatWasChosen(t *testing.T) {
	const other = "another-token-of-some-length"
	rig := useRig(t, testrig.New(t, func(cfg *config.Config) { cfg.Admin.Tokens["zoe"] = config.NewSecret(other) }))
	t.Setenv("GPMBRIDGE_ADMIN_TOKENS", fmt.Sprintf(`{absent: "${NOT_SET}", zoe: %s, stale: a-token-that-was-removed}`, other))
	id := rig.Active("MID1")
	assert.Contains(t, runApp(t, "", "subscriptions", "pause", id).stderr, "Acting as ops")
	succeed(t, "subscriptions", "cease", id, "--as", "zoe")
	assert.Regexp(t, `(?s)ops .*Accepted: pause.*zoe .*Accepted: cease`, succeed(t, "subscriptions", "events", id))
	assert.Contains(t, fail(t, "reconcile", "--as", "absent"), "NOT_SET")
	assert.Contains(t, fail(t, "reconcile", "--as", "stale"), "does not know this token")
	assert.NotContains(t, fail(t, "reconcile", "--as", other), other)
}

func TestListsFollowEveryPageOrPrintNothing(t *testing.T) {
	pages := map[string]string{"": `{"items": [{"id": "a", "novel": 1}], "next": "2"}`, "2": `{"items": [{"id": "b"}], "next": null}`}
	address := serve(t, func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, pages[r.FormValue("cursor")]) })
	useSettings(t, fmt.Sprintf("admin: {url: %q, tokens: {ops: %s}}", address, testrig.AdminToken))
	assert.JSONEq(t, `[{"id": "a", "novel": 1}, {"id": "b"}]`, succeed(t, "subscriptions", "list", "--json"))
	pages["2"] = pages[""]
	assert.Contains(t, fail(t, "subscriptions", "list"), "the same page came twice")
	pages["2"] = "<html>"
	assert.Contains(t, fail(t, "subscriptions", "list"), "is not the vendor API's")
	t.Setenv("GPMBRIDGE_ADMIN_URL", "http://"+testenv.FreeAddress(t))
	assert.Contains(t, fail(t, "subscriptions", "list"), "Is gpmbridge serve running there?")
}

func TestOnlyTheListenersOwnCertificateIsTrustedUnsigned(t *testing.T) {
	files := selfSigned(t)
	rig := useRig(t, testrig.New(t, func(cfg *config.Config) { cfg.Admin.TLS = files }))
	t.Setenv("GPMBRIDGE_ADMIN_URL", strings.Replace(rig.Service.AdminURL(), "127.0.0.1", "localhost", 1))
	require.Contains(t, fail(t, "subscriptions", "list"), "certificate")
	t.Setenv("GPMBRIDGE_ADMIN_TLS_CERT_FILE", writePEM(t, "CERTIFICATE", []byte("another")))
	require.Contains(t, fail(t, "subscriptions", "list"), "certificate")
	t.Setenv("GPMBRIDGE_ADMIN_TLS_CERT_FILE", files.CertFile)
	assert.Equal(t, "[]\n", succeed(t, "subscriptions", "list", "--json"))
}
