package emulator_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
)

type object = map[string]any

// rig is an emulator with one customer, and a partner that records its orders.
type rig struct {
	*emulator.Emulator
	t        *testing.T
	customer emulator.Customer
	token    string

	mu     sync.Mutex
	answer func(order) int
	orders []order
}

type order struct {
	method, id, requestID, token string
	body                         object
}

func newRig(t *testing.T, cfg emulator.Config) *rig {
	t.Helper()
	r := &rig{t: t}
	r.partnerAnswers(200)
	partner := httptest.NewServer(http.HandlerFunc(r.takeOrder))
	t.Cleanup(partner.Close)
	cfg.PartnerURL = partner.URL
	var err error
	r.Emulator, err = emulator.Listen("127.0.0.1:0", cfg)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, r.Close()) })
	r.customer = r.CreateCustomer(emulator.NewCustomer{Name: "Test s.r.o.", Outlets: []string{"SHOP"}, Gateways: []string{"WEB"}})
	r.token = r.grant("client_credentials").text("access_token")
	return r
}

func (r *rig) takeOrder(w http.ResponseWriter, req *http.Request) {
	o := order{
		method: req.Method, id: strings.TrimPrefix(req.URL.Path, "/subscriptions/"),
		requestID: req.Header.Get("RequestID"), token: strings.TrimPrefix(req.Header.Get("Authorization"), "Bearer "),
	}
	_ = json.NewDecoder(req.Body).Decode(&o.body)
	if o.method == http.MethodPost {
		o.id = uuid.NewSHA1(uuid.Nil, []byte(o.requestID)).String()
	}
	r.mu.Lock()
	r.orders = append(r.orders, o)
	answer := r.answer
	r.mu.Unlock()
	w.WriteHeader(answer(o))
	fmt.Fprintf(w, `{"subscription_id": %q, "attributes": {"seats": 3, "note": "<b>bold</b>"}, "reason": "as told"}`, o.id)
}

func (r *rig) partnerAnswers(status int) { r.partnerDoes(func(order) int { return status }) }

func (r *rig) partnerDoes(answer func(order) int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.answer = answer
}

func (r *rig) received() []order {
	r.mu.Lock()
	defer r.mu.Unlock()
	return append([]order{}, r.orders...)
}

func (r *rig) purchase() emulator.Order {
	return emulator.Order{CustomerKey: r.customer.Key, Plan: emulator.Plan{OfferID: "offer", Outlets: []string{"SHOP"}}}
}

func (r *rig) start() string {
	r.t.Helper()
	answer, err := r.Start(r.t.Context(), r.purchase())
	require.NoError(r.t, err)
	return answer.SubscriptionID
}

func (r *rig) view(id string) emulator.Subscription {
	s, _ := r.Subscription(id)
	return s
}

func (r *rig) await(id string, status emulator.Status) {
	r.t.Helper()
	ctx, cancel := context.WithTimeout(r.t.Context(), time.Minute)
	defer cancel()
	_, err := r.Await(ctx, id, status)
	require.NoError(r.t, err)
}

func (r *rig) eventually(condition func() bool) {
	r.t.Helper()
	require.Eventually(r.t, condition, time.Minute, 5*time.Millisecond)
}

// response has the status 0 if the connection was dropped.
type response struct {
	status int
	header http.Header
	raw    string
	body   object
}

func (r response) text(name string) string {
	text, _ := r.body[name].(string)
	return text
}

func (r response) list(name string) []object {
	var items []object
	for _, item := range r.body[name].([]any) {
		items = append(items, item.(object))
	}
	return items
}

func (r *rig) send(method, path, body string, headers ...string) response {
	req, _ := http.NewRequestWithContext(r.t.Context(), method, r.URL()+strings.TrimPrefix(path, r.URL()), strings.NewReader(body))
	req.Close = true // On a reused connection, Go would send a dropped call again.
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	res, err := http.DefaultTransport.RoundTrip(req)
	if err != nil {
		return response{}
	}
	defer res.Body.Close()
	raw, _ := io.ReadAll(res.Body)
	got := response{status: res.StatusCode, header: res.Header, raw: string(raw)}
	_ = json.Unmarshal(raw, &got.body)
	return got
}

func (r *rig) api(method, path, body string) response {
	return r.send(method, path, body, "Authorization", "Bearer "+r.token, "Content-Type", "application/json")
}

func (r *rig) get(path string) response { return r.api("GET", path, "") }

func (r *rig) report(id string, status emulator.Status) response {
	return r.api("PUT", "/v1/subscriptions/"+id, fmt.Sprintf(`{"status": %q, "attributes": {"last": %[1]q}}`, status))
}

func (r *rig) postForm(path string, form url.Values, headers ...string) response {
	return r.send("POST", path, form.Encode(), append(headers, "Content-Type", "application/x-www-form-urlencoded")...)
}

func (r *rig) grant(grantType string, pairs ...string) response {
	form := url.Values{"grant_type": {grantType}, "client_id": {emulator.DefaultClientID}, "client_secret": {emulator.DefaultClientSecret}}
	for i := 0; i < len(pairs); i += 2 {
		form.Set(pairs[i], pairs[i+1])
	}
	return r.postForm(r.Issuer()+"/protocol/openid-connect/token", form)
}

func (r *rig) signed(changes object) string {
	r.t.Helper()
	token, err := r.Token(changes)
	require.NoError(r.t, err)
	return token
}
