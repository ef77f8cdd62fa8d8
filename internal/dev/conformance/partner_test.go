package conformance

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/golang-jwt/jwt/v4"
	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
)

// flawedPartner follows the guide but for one flaw. It answers 201, and reports afterwards.
type flawedPartner struct {
	t       *testing.T
	flaw    string
	gpm     *emulator.Emulator
	keys    oidc.KeySet
	token   string
	reports sync.WaitGroup

	mu        sync.Mutex
	ceased    map[string]bool
	byRequest map[string]string
}

func (p *flawedPartner) authenticate(r *http.Request) int {
	text := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
	if (text == "" && p.flaw == "checks only a token that is there") || (r.Method == http.MethodDelete && p.flaw == "leaves cease open") {
		return 0
	}
	claims := jwt.MapClaims{}
	token, _, err := jwt.NewParser().ParseUnverified(text, claims)
	if err != nil {
		return 401
	}
	_, err = p.keys.VerifySignature(r.Context(), text)
	now := time.Now().Unix()
	switch {
	case err != nil && p.flaw != "skips the signature" && (p.flaw != "trusts alg" || token.Method.Alg() != "none"),
		claims["iss"] != p.gpm.Issuer() && p.flaw != "skips iss",
		!claims.VerifyExpiresAt(now, true) && p.flaw != "skips exp",
		!claims.VerifyNotBefore(now, false) && p.flaw != "skips nbf":
		return 401
	case claims["azp"] != emulator.DefaultCallerID && p.flaw != "skips azp":
		return 403
	}
	return 0
}

func (p *flawedPartner) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	status, id := p.authenticate(r), ""
	if status == 0 {
		status, id = p.handle(r)
	}
	if p.flaw != "never echoes" && (p.flaw != "echoes only on success" || status < 400) {
		w.Header().Set("RequestID", r.Header.Get("RequestID"))
	}
	w.WriteHeader(status)
	switch {
	case status >= 400 && p.flaw == "refuses in plain text":
		fmt.Fprint(w, "no")
	case status >= 400:
		fmt.Fprint(w, `{"reason": "no", "details": {}}`)
	case p.flaw == "names the id otherwise":
		fmt.Fprintf(w, `{"id": %q, "attributes": {}}`, id)
	case p.flaw == "has no attributes":
		fmt.Fprintf(w, `{"subscription_id": %q}`, id)
	default:
		fmt.Fprintf(w, `{"subscription_id": %q, "attributes": {}}`, id)
	}
}

func (p *flawedPartner) handle(r *http.Request) (status int, id string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	id = strings.TrimPrefix(r.URL.Path, "/subscriptions/")
	ceased, known := p.ceased[id]
	switch {
	case p.flaw == "fails "+r.Method:
		return 500, ""
	case r.Method == http.MethodPost:
		return p.start(r)
	case !known && p.flaw != "knows every id":
		return 404, ""
	case r.Method == http.MethodDelete:
		p.ceased[id] = true
		return p.promise(r, id, emulator.Ceased)
	case ceased && p.flaw != "revives":
		return 422, ""
	}
	return p.promise(r, id, emulator.Active)
}

func (p *flawedPartner) start(r *http.Request) (int, string) {
	var body object
	if json.NewDecoder(r.Body).Decode(&body) != nil && p.flaw == "crashes on bad JSON" {
		return 500, ""
	}
	required := strings.TrimPrefix(p.flaw, "requires ")
	if (body["offer_id"] == nil && p.flaw != "needs no offer") || (required != p.flaw && body[required] == nil) {
		return 400, ""
	}
	id, repeated := p.byRequest[r.Header.Get("RequestID")]
	if !repeated || p.flaw == "starts twice" {
		id = uuid.NewString()
		p.byRequest[r.Header.Get("RequestID")], p.ceased[id] = id, false
	}
	return p.promise(r, id, emulator.Active)
}

func (p *flawedPartner) promise(r *http.Request, id string, status emulator.Status) (int, string) {
	if p.flaw == "never reports "+r.Method {
		return 201, id
	}
	// The check does not wait where one report never comes, so a late report of an earlier order could pass for it.
	if p.flaw == "answers at once" || strings.HasPrefix(p.flaw, "never reports") {
		return 200, id
	}
	p.reports.Go(func() {
		for p.t.Context().Err() == nil {
			header := http.Header{"Authorization": {"Bearer " + p.token}}
			a, err := call(p.t.Context(), http.MethodPut, p.gpm.URL()+"/v1/subscriptions/"+id, header, fmt.Appendf(nil, `{"status": %q}`, status))
			if err == nil && a.status != 404 {
				return
			}
			time.Sleep(5 * time.Millisecond)
		}
	})
	return 201, id
}

func partnerChecker(t *testing.T) func(*testing.T, string) (all, broken []string) {
	gpm, err := emulator.Listen("127.0.0.1:0", emulator.Config{})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, gpm.Close()) })
	token, err := gpm.Token(object{"azp": emulator.DefaultClientID})
	require.NoError(t, err)
	keys := oidc.NewRemoteKeySet(t.Context(), gpm.Issuer()+"/protocol/openid-connect/certs")

	return func(t *testing.T, flaw string) (all, broken []string) {
		partner := &flawedPartner{t: t, flaw: flaw, gpm: gpm, keys: keys, token: token, ceased: map[string]bool{}, byRequest: map[string]string{}}
		t.Cleanup(partner.reports.Wait)
		server := httptest.NewServer(partner)
		defer server.Close()
		wait := time.Minute
		if strings.HasPrefix(flaw, "never reports") {
			wait = 0
		}
		all, broken = failures(t, Partner{URL: server.URL + "/", GPM: gpm.URL(), OfferID: "offer", Wait: wait}.Check)
		for id, ceased := range partner.ceased {
			require.True(t, ceased || flaw != "", "the check left %s running", id)
		}
		return all, broken
	}
}

func TestEachPartnerRuleCatchesItsFlaws(t *testing.T) {
	catchesEach(t, map[string][]string{
		"accepts a start":                             {"fails POST", "names the id otherwise"},
		"brings a start to ACTIVE":                    {"never reports POST"},
		"accepts an update":                           {"fails PUT"},
		"brings an update to ACTIVE":                  {"never reports PUT"},
		"accepts a cease":                             {"fails DELETE"},
		"brings a cease to CEASED":                    {"never reports DELETE"},
		"refuses to update what has ceased":           {"revives"},
		"answers with subscription_id and attributes": {"has no attributes"},
		"echoes RequestID":                            {"never echoes", "echoes only on success"},
		"takes a start without outlets and gateways":  {"requires outlets", "requires gateways"},
		"takes a start with company_key alone":        {"requires customer_key"},
		"takes a start with customer_key alone":       {"requires company_key"},
		"starts once for a repeated request":          {"starts twice"},
		"answers broken JSON with 400":                {"crashes on bad JSON"},
		"answers a start without an offer with 400":   {"needs no offer"},
		"answers an unknown subscription with 404":    {"knows every id"},
		"explains a refusal":                          {"refuses in plain text"},
		"rejects a call without a token":              {"checks only a token that is there", "leaves cease open"},
		"rejects a forged signature":                  {"skips the signature"},
		"rejects the algorithm none":                  {"trusts alg"},
		"rejects another issuer":                      {"skips iss"},
		"rejects an expired token":                    {"skips exp"},
		"rejects a token that is not valid yet":       {"skips nbf"},
		"rejects another client's token":              {"skips azp"},
	}, partnerChecker(t))
}

func TestAPartnerThatAnswersAtOnceOwesNoReport(t *testing.T) {
	_, broken := partnerChecker(t)(t, "answers at once")
	require.Empty(t, broken)
}
