package gpm_test

import (
	"cmp"
	"encoding/json"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/gpm"
)

func TestEachRouteIsCalledAsSpecifiedAndLosesNoField(t *testing.T) {
	const (
		address = `{"street": "Krátká", "house": "1/2", "city": "Brno", "zip_code": "602 00", "country_code": "CZ"}`
		times   = `"activated": "2018-05-12", "updated": "2020-09-27T10:16:12"`
		stamps  = `"created": "2019-07-02T01:00:00.000Z", "modified": "2020-04-27T21:39:01.523046Z"`
		receipt = `"code": "200", "message": "SUCCESS", "description": "Done."`
		shops   = `[{"locid": "M1", "location_number": "099"}]`
		order   = `{` + receipt + `, "order_id": "o1"}`
	)
	ctx := t.Context()
	for _, route := range []struct {
		request, body string
		reply, want   string // want is reply unless given
		list          bool   // reply is then the page's one item
		call          func(*gpm.Client, *gpm.Sandbox) (any, error)
	}{
		{request: "GET /v1/user-profiles/self", reply: `{"business_id": "07", "first_name": "A", "last_name": "B", "email": "a@example.org"}`,
			call: func(c *gpm.Client, _ *gpm.Sandbox) (any, error) { return c.Profile(ctx, "user") }},
		{request: "GET /v1/companies/07", reply: `{"business_id": "07", "company_name": "Šnek", "registered_address": ` + address + `, ` + times + `}`,
			call: func(c *gpm.Client, _ *gpm.Sandbox) (any, error) { return c.Company(ctx, "07") }},
		{request: "GET /v1/companies?limit=100", list: true, reply: `{"business_id": "07", "company_name": "Šnek", "self": "s", ` + times + `}`,
			call: func(c *gpm.Client, _ *gpm.Sandbox) (any, error) { return collect(c.Companies(ctx)) }},
		{request: "GET /v1/locations/M1",
			reply: `{"mid": "M1", "business_id": "07", "location_type": "outlet", "location_name": "N", "address": ` + address + `, ` + times + `}`,
			call:  func(c *gpm.Client, _ *gpm.Sandbox) (any, error) { return c.MerchantLocation(ctx, "M1") }},
		{request: "GET /v1/companies/07/locations?limit=100", list: true,
			reply: `{"mid": "M1", "location_type": "ecommerce", "location_name": "N", "self": "s", ` + times + `}`,
			call:  func(c *gpm.Client, _ *gpm.Sandbox) (any, error) { return collect(c.MerchantLocations(ctx, "07")) }},
		{request: "GET /v1/terminals/01",
			reply: `{"terminal_number": "01", "mid": "M1", "business_id": "07", "terminal_type": "T", "receipt_rows": ["one"], ` + times + `}`,
			call:  func(c *gpm.Client, _ *gpm.Sandbox) (any, error) { return c.Terminal(ctx, "01") }},
		{request: "GET /v1/locations/M1/terminals?limit=100", list: true, reply: `{"terminal_number": "01", "terminal_type": "T", "self": "s", ` + stamps + `}`,
			call: func(c *gpm.Client, _ *gpm.Sandbox) (any, error) { return collect(c.Terminals(ctx, "M1")) }},
		{request: "GET /v1/companies/07/subscriptions?limit=100", list: true, reply: `{"id": "s1", "status": "ACTIVE", "offer_id": "f", ` + stamps + `}`,
			call: func(c *gpm.Client, _ *gpm.Sandbox) (any, error) { return collect(c.CompanySubscriptions(ctx, "07")) }},
		{request: "PUT /v1/subscriptions/s1", body: `{"status": "ACTIVE", "attributes": {}}`, want: "null",
			call: func(c *gpm.Client, _ *gpm.Sandbox) (any, error) { return nil, c.ReportStatus(ctx, "s1", "ACTIVE", nil) }},

		{request: "POST /v1/sandbox/customers", body: `{}`, reply: `{` + receipt + `, "customer_key": "k", "outlets": ` + shops + `, "gateways": ` + shops + `}`,
			call: func(_ *gpm.Client, s *gpm.Sandbox) (any, error) { return s.CreateCustomer(ctx, nil, nil) }},
		{request: "POST /v1/sandbox/customers", body: `{"outlets": ["M1"], "gateways": ["G1"]}`,
			reply: `{` + receipt + `, "company_key": "k"}`, want: `{` + receipt + `, "customer_key": "k"}`,
			call: func(_ *gpm.Client, s *gpm.Sandbox) (any, error) {
				return s.CreateCustomer(ctx, []string{"M1"}, []string{"G1"})
			}},
		{request: "POST /v1/sandbox/users", body: `{"customer_key": "k"}`, reply: `{` + receipt + `, "invitation_url": "u"}`,
			call: func(_ *gpm.Client, s *gpm.Sandbox) (any, error) { return s.Invite(ctx, "k") }},
		{request: "POST /v1/sandbox/customers/k/add-outlets", body: `{"outlets": ["M1"]}`, reply: `{` + receipt + `, "outlets": ` + shops + `}`,
			call: func(_ *gpm.Client, s *gpm.Sandbox) (any, error) { return s.AddOutlets(ctx, "k", "M1") }},
		{request: "POST /v1/sandbox/customers/k/remove-outlets", body: `{"outlets": ["M1"]}`, reply: `{` + receipt + `}`,
			call: func(_ *gpm.Client, s *gpm.Sandbox) (any, error) { return s.RemoveOutlets(ctx, "k", "M1") }},
		{request: "POST /v1/sandbox/customers/k/add-gateways", body: `{"gateways": ["M1"]}`,
			reply: `{` + receipt + `, "outlets": ` + shops + `}`, want: `{` + receipt + `, "gateways": ` + shops + `}`,
			call: func(_ *gpm.Client, s *gpm.Sandbox) (any, error) { return s.AddGateways(ctx, "k", "M1") }},
		{request: "POST /v1/sandbox/customers/k/remove-gateways", body: `{"gateways": ["M1"]}`, reply: `{` + receipt + `}`,
			call: func(_ *gpm.Client, s *gpm.Sandbox) (any, error) { return s.RemoveGateways(ctx, "k", "M1") }},
		{request: "POST /v1/sandbox/orders", body: `{"customer_key": "k", "offer_id": "f", "operation": "ADD"}`, reply: order,
			call: func(_ *gpm.Client, s *gpm.Sandbox) (any, error) { return s.Start(ctx, "k", "f") }},
		{request: "POST /v1/sandbox/orders", body: `{"customer_key": "k", "offer_id": "f", "operation": "MODIFY", "subscription_id": "s1"}`, reply: order,
			call: func(_ *gpm.Client, s *gpm.Sandbox) (any, error) { return s.Update(ctx, "k", "f", "s1") }},
		{request: "POST /v1/sandbox/orders", body: `{"customer_key": "k", "offer_id": "f", "operation": "REMOVE", "subscription_id": "s1"}`, reply: order,
			call: func(_ *gpm.Client, s *gpm.Sandbox) (any, error) { return s.Cease(ctx, "k", "f", "s1") }},
		{request: "GET /v1/sandbox/customers/k/subscriptions",
			reply: `{"count": 1, "items": [{"subscription_id": "s1", "offer_id": "f", "status": "ACTIVE", "origin_id": "g", ` + stamps + `}]}`,
			want:  `[{"subscription_id": "s1", "offer_id": "f", "status": "ACTIVE", "origin_id": "g", ` + stamps + `}]`,
			call:  func(_ *gpm.Client, s *gpm.Sandbox) (any, error) { return s.Subscriptions(ctx, "k") }},
	} {
		t.Run(route.request, func(t *testing.T) {
			if route.list {
				route.want = "[" + route.reply + "]"
				route.reply = `{"count": 1, "next": null, "previous": null, "results": ` + route.want + `}`
			}
			s := newStub(t, answer(200, route.reply))
			sandbox, err := s.client.Sandbox()
			require.NoError(t, err)

			result, err := route.call(s.client, sandbox)
			require.NoError(t, err)
			got, err := json.Marshal(result)
			require.NoError(t, err)
			assert.JSONEq(t, cmp.Or(route.want, route.reply), string(got))

			require.Len(t, s.seen(), 1)
			call := s.seen()[0]
			assert.Equal(t, route.request, call.method+" "+call.uri)
			assert.JSONEq(t, cmp.Or(route.body, "null"), cmp.Or(call.body, "null"))
			assert.NoError(t, uuid.Validate(call.header.Get("RequestID")))
		})
	}
}

func TestAnIDStaysOneSegmentOfThePath(t *testing.T) {
	s := newStub(t, answer(200, `{}`))
	_, err := s.client.Company(t.Context(), "../a b?c#d")
	require.NoError(t, err)
	for _, id := range []string{"", " ", ".", ".."} {
		_, err := s.client.Company(t.Context(), id)
		assert.ErrorContains(t, err, "is not an id")
	}
	require.Len(t, s.seen(), 1)
	assert.Equal(t, "/v1/companies/..%2Fa%20b%3Fc%23d", s.seen()[0].uri)
}

func TestAProfileNeedsOnlyTheUsersToken(t *testing.T) {
	s := newStub(t, answer(200, `{}`), func(c *gpm.Config) { c.ClientID, c.ClientSecret = "", "" })
	_, err := s.client.Profile(t.Context(), "the-user")
	require.NoError(t, err)
	assert.Equal(t, "the-user", s.lastToken())

	_, err = s.client.Company(t.Context(), "1")
	assert.ErrorContains(t, err, "needs a ClientID")
	assert.Empty(t, s.granted("grant_type"))
}

func TestCallsCarryTheGivenRequestIDAndLocale(t *testing.T) {
	s := newStub(t, answer(200, `{}`), func(c *gpm.Config) { c.Locale = gpm.SK.Locale() })
	require.NoError(t, s.client.ReportStatus(gpm.WithRequestID(t.Context(), "mine"), "s1", "ACTIVE", nil))
	assert.Equal(t, "mine", s.seen()[0].header.Get("RequestID"))
	assert.Equal(t, "sk-SK", s.seen()[0].header.Get("Accept-Language"))
}

func TestTheSandboxRefusesLive(t *testing.T) {
	mislabelled := gpm.EndpointsFor(gpm.Live, gpm.SK)
	mislabelled.Environment = gpm.UAT1
	for _, endpoints := range []gpm.Endpoints{gpm.EndpointsFor(gpm.Live, gpm.CZ), mislabelled} {
		client, err := gpm.NewClient(gpm.Config{Endpoints: endpoints})
		require.NoError(t, err)
		_, err = client.Sandbox()
		assert.ErrorIs(t, err, gpm.ErrLiveSandbox)
	}
}
