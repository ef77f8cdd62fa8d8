package conformance

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"
)

// badOrder is a request that must be refused, which the check therefore sends past the emulator.
type badOrder struct {
	verb, method, path, body string
}

// routes returns a well-formed start, and an update and a cease of a subscription that does not exist.
func (p *partner) routes() []badOrder {
	plan := fmt.Sprintf(`"offer_id": %q, "capabilities": [], "outlets": [], "gateways": []`, p.OfferID)
	unknown := "/subscriptions/" + uuid.NewString()
	return []badOrder{
		{"start", http.MethodPost, "/subscriptions", "{" + p.company() + ", " + plan + "}"},
		{"update", http.MethodPut, unknown, "{" + plan + "}"},
		{"cease", http.MethodDelete, unknown, ""},
	}
}

func (p *partner) company() string {
	return fmt.Sprintf(`"market": %q, "business_id": %q, "company_key": %[3]q, "customer_key": %[3]q`,
		p.customer.Market, p.customer.BusinessID, p.customer.Key)
}

func (p *partner) direct(ctx context.Context, r badOrder, token string) (exchange, error) {
	x := exchange{verb: r.verb, requestID: strings.ToUpper(uuid.NewString())}
	header := http.Header{"RequestId": {x.requestID}}
	if token != "" {
		header.Set("Authorization", "Bearer "+token)
	}
	var err error
	x.answer, err = call(ctx, r.method, p.URL+r.path, header, []byte(r.body))
	return x, err
}

type tokenSource func(context.Context) (string, error)

func (p *partner) signed(changes object) tokenSource {
	return func(ctx context.Context) (string, error) { return p.gpm.token(ctx, changes) }
}

// answers makes a check that sends each order with a token, and judges the answer.
func (p *partner) answers(orders []badOrder, source tokenSource, judge func(exchange) error) func(context.Context) error {
	return func(ctx context.Context) error {
		token, err := source(ctx)
		if err != nil {
			return err
		}
		for _, r := range orders {
			x, err := p.direct(ctx, r, token)
			if err == nil {
				err = judge(x)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
}

func withStatus(statuses ...int) func(exchange) error {
	return func(x exchange) error { return x.expect("the "+x.verb, statuses...) }
}

func withReason(x exchange) error {
	var body struct{ Details object }
	if x.reason() == "" || json.Unmarshal(x.body, &body) != nil || body.Details == nil {
		return fmt.Errorf("the %s was answered with %v", x.verb, x.answer)
	}
	return nil
}

func (p *partner) errorRules() []rule {
	good, unknown := p.signed(nil), p.routes()[1:]
	broken := badOrder{"start", http.MethodPost, "/subscriptions", `{"market": `}
	noOffer := badOrder{"start", http.MethodPost, "/subscriptions", "{" + p.company() + "}"}
	return []rule{
		{"answers broken JSON with 400", "5xx says that the fault is yours.", p.answers([]badOrder{broken}, good, withStatus(http.StatusBadRequest))},
		{"answers a start without an offer with 400", "Check the fields before you store anything.", p.answers([]badOrder{noOffer}, good, withStatus(http.StatusBadRequest))},
		{"answers an unknown subscription with 404", "Do so for both an update and a cease.", p.answers(unknown, good, withStatus(http.StatusNotFound))},
		{"explains a refusal", `The body of a 4xx is JSON like {"reason": "…", "details": {}}.`, p.answers([]badOrder{broken, unknown[0]}, good, withReason)},
	}
}

func (p *partner) tokenRules() []rule {
	const first = "On all three routes, before anything else, answer 401 unless "
	rejects := func(source tokenSource) func(context.Context) error {
		return p.answers(p.routes(), source, withStatus(http.StatusUnauthorized))
	}
	none := func(context.Context) (string, error) { return "", nil }
	now := time.Now()
	return []rule{
		{"rejects a call without a token", first + "there is a bearer token.", rejects(none)},
		{"rejects a forged signature", first + "one of the realm's published keys has signed the token.", rejects(p.forged)},
		{"rejects the algorithm none", first + "alg is the one that you expect, RS256.", rejects(p.unsigned)},
		{"rejects another issuer", first + "iss is the realm's address.", rejects(p.signed(object{"iss": p.gpm.url + "/auth/realms/another"}))},
		{"rejects an expired token", first + "exp is still to come.", rejects(p.signed(object{"exp": now.Add(-time.Hour).Unix()}))},
		{"rejects a token that is not valid yet", first + "nbf has passed.", rejects(p.signed(object{"nbf": now.Add(time.Hour).Unix()}))},
		{
			"rejects another client's token",
			"The realm also signs tokens for merchants and other vendors. Answer 403 unless azp is the client that GPM calls you with.",
			p.answers(p.routes(), p.signed(object{"azp": "another-vendor"}), withStatus(http.StatusForbidden, http.StatusUnauthorized)),
		},
	}
}

// forged is a good token with another token's signature.
func (p *partner) forged(ctx context.Context) (string, error) {
	token, err := p.gpm.token(ctx, nil)
	if err != nil {
		return "", err
	}
	other, err := p.gpm.token(ctx, nil)
	return token[:strings.LastIndex(token, ".")+1] + other[strings.LastIndex(other, ".")+1:], err
}

func (p *partner) unsigned(ctx context.Context) (string, error) {
	token, err := p.gpm.token(ctx, nil)
	_, rest, _ := strings.Cut(token, ".")
	claims, _, _ := strings.Cut(rest, ".")
	return base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none","typ":"JWT"}`)) + "." + claims + ".", err
}
