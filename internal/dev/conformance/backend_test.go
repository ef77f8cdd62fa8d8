package conformance

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"
)

const secret = "whsec_YSBzZWNyZXQgZm9yIHRlc3RzIG9ubHkh"

// failures runs a check, and returns the names of all its rules and of the broken ones.
func failures(t *testing.T, check func(context.Context, func(Result)) error) (all, broken []string) {
	t.Helper()
	require.NoError(t, check(t.Context(), func(r Result) {
		require.NotEmpty(t, r.Advice)
		all = append(all, r.Rule)
		if r.Problem != "" {
			broken = append(broken, r.Rule)
			t.Logf("%s: %s", r.Rule, r.Problem)
		}
	}))
	return all, broken
}

// catchesEach requires that a sound implementation passes, and that each rule catches the flaws listed for it.
func catchesEach(t *testing.T, flaws map[string][]string, check func(t *testing.T, flaw string) (all, broken []string)) {
	all, broken := check(t, "")
	require.Empty(t, broken)
	require.ElementsMatch(t, all, slices.Collect(maps.Keys(flaws)), "each rule needs a flaw to catch")
	for rule, caught := range flaws {
		for _, flaw := range caught {
			t.Run(flaw, func(t *testing.T) {
				_, broken := check(t, flaw)
				require.Contains(t, broken, rule)
			})
		}
	}
}

// flawedBackend keeps the contract but for one flaw.
type flawedBackend struct {
	flaw    string
	mu      sync.Mutex
	tenants map[string]*tenant
}

type tenant struct {
	version, number, outlets int
	ceased                   bool
}

func (b *flawedBackend) trusts(header http.Header, body []byte) bool {
	verifier, _ := standardwebhooks.NewWebhook(secret)
	signatures := header.Get("Webhook-Signature")
	switch b.flaw {
	case "verifies only what is signed":
		return signatures == "" || verifier.Verify(body, header) == nil
	case "only looks for a signature", "never reads the body it verifies":
		return signatures != ""
	case "ignores the time":
		return verifier.VerifyIgnoringTimestamp(body, header) == nil
	case "reads the first signature only":
		header.Set("Webhook-Signature", strings.Split(signatures, " ")[0])
	}
	return verifier.Verify(body, header) == nil
}

func (b *flawedBackend) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	status, answer := b.handle(r.Header, body)
	w.WriteHeader(status)
	fmt.Fprint(w, answer)
}

func (b *flawedBackend) handle(header http.Header, body []byte) (int, string) {
	if !b.trusts(header, body) {
		if b.flaw == "refuses a bad signature with 422" {
			return 422, `{"reason": "bad signature"}`
		}
		return 401, ""
	}
	var e struct {
		Type string
		Data struct {
			Version      int
			Subscription struct {
				ID      string
				Outlets []string
			}
		}
	}
	if json.Unmarshal(body, &e) != nil || (b.flaw == "parses strictly" && bytes.Contains(body, []byte("added_later"))) {
		return 400, ""
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	kind, known := strings.TrimPrefix(e.Type, "subscription."), b.tenants[e.Data.Subscription.ID]
	switch {
	case b.flaw == "forgets "+kind:
		return 500, ""
	case b.flaw == "refuses "+kind:
		return 422, `{"reason": "not offered"}`
	case b.flaw == "refuses "+kind+" without a reason":
		return 422, ""
	case known == nil && kind == "cease" && b.flaw == "needs an activation":
		return 404, ""
	case known == nil || (kind == "activate" && b.flaw == "activates twice"):
		known = &tenant{number: len(b.tenants)}
		b.tenants[e.Data.Subscription.ID] = known
	case e.Data.Version == known.version && b.flaw == "fails a repeat", e.Data.Version < known.version && b.flaw == "fails a late version":
		return 409, ""
	}
	if e.Data.Version > known.version || b.flaw == "applies a late version" {
		known.version, known.outlets, known.ceased = e.Data.Version, len(e.Data.Subscription.Outlets), kind == "cease"
	}
	switch b.flaw {
	case "answers in HTML":
		return 200, "<h1>Welcome</h1>"
	case "prints a warning first":
		return 200, "Deprecated: strlen() in app.php on line 3\n{}"
	case "queues behind a page":
		return 202, "<p>Please log in</p>"
	case "gives attributes as text":
		return 200, `{"attributes": "tenant=1"}`
	case "says OK":
		return 200, "OK"
	case "works later":
		return 202, "queued"
	}
	return 200, fmt.Sprintf(`{"attributes": {"tenant": "%d", "outlets": "%d"}}`, known.number, known.outlets)
}

func checkBackend(t *testing.T, flaw string) (all, broken []string) {
	backend := &flawedBackend{flaw: flaw, tenants: map[string]*tenant{}}
	server := httptest.NewServer(backend)
	defer server.Close()
	all, broken = failures(t, Backend{URL: server.URL, Secret: secret, OfferID: "offer"}.Check)
	for id, tenant := range backend.tenants {
		require.True(t, tenant.ceased || flaw != "", "the check left %s running", id)
	}
	return all, broken
}

func TestEachBackendRuleCatchesItsFlaws(t *testing.T) {
	catchesEach(t, map[string][]string{
		"takes an activation":                       {"forgets activate", "refuses activate", "answers in HTML", "prints a warning first", "queues behind a page"},
		"takes a change":                            {"forgets modify"},
		"takes a suspension":                        {"forgets suspend"},
		"takes a pause":                             {"forgets pause", "refuses pause without a reason"},
		"takes a resumption":                        {"forgets resume"},
		"takes a cease":                             {"forgets cease", "refuses cease"},
		"takes a cease of what it never activated":  {"needs an activation"},
		"rejects a call without a signature":        {"verifies only what is signed"},
		"rejects another secret's signature":        {"only looks for a signature", "refuses a bad signature with 422"},
		"rejects a body changed after signing":      {"never reads the body it verifies"},
		"rejects a signature an hour old":           {"ignores the time"},
		"finds its signature among several":         {"reads the first signature only"},
		"answers with attributes or with nothing":   {"answers in HTML", "gives attributes as text"},
		"answers a repeat as it did the first time": {"activates twice", "fails a repeat"},
		"drops a late version":                      {"applies a late version", "fails a late version"},
		"ignores fields that it does not know":      {"parses strictly"},
	}, checkBackend)
}

func TestABackendMayWorkLaterAndMayRefuseAPause(t *testing.T) {
	for _, habit := range []string{"works later", "refuses pause", "says OK"} {
		_, broken := checkBackend(t, habit)
		require.Empty(t, broken, habit)
	}
}

func TestTheCheckSaysWhatItCouldNotTell(t *testing.T) {
	for habit, want := range map[string][]string{"": nil, "says OK": {"answers a repeat as it did the first time", "drops a late version"}} {
		server := httptest.NewServer(&flawedBackend{flaw: habit, tenants: map[string]*tenant{}})
		var unknown []string
		require.NoError(t, Backend{URL: server.URL, Secret: secret, OfferID: "offer"}.Check(t.Context(), func(r Result) {
			if r.Unknown != "" {
				unknown = append(unknown, r.Rule)
			}
		}))
		server.Close()
		require.Equal(t, want, unknown)
	}
}

func TestABadSetUpIsAnErrorAndNoResult(t *testing.T) {
	up, down := httptest.NewServer(http.NotFoundHandler()), httptest.NewServer(nil)
	defer up.Close()
	down.Close()
	for want, check := range map[string]func(context.Context, func(Result)) error{
		"must be whsec_":    Backend{URL: up.URL, Secret: "not base64!"}.Check,
		"is no URL":         Backend{URL: "localhost:9", Secret: secret}.Check,
		"nothing answers":   Partner{URL: down.URL, GPM: up.URL}.Check,
		"gpmbridge-dev gpm": Partner{URL: up.URL, GPM: down.URL}.Check,
		"answered 404":      Partner{URL: up.URL, GPM: up.URL}.Check,
	} {
		require.ErrorContains(t, check(t.Context(), func(r Result) { t.Errorf("judged %q", r.Rule) }), want)
	}
}
