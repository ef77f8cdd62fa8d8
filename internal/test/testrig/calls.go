//go:build unix

package testrig

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/models"
)

// A Reply is the service's answer to a request. JSON is its body, if that is an object.
type Reply struct {
	Status int
	Header http.Header
	Text   string
	JSON   map[string]any
}

// Send makes a request with a bearer token, unless that is empty. Headers come as pairs of name and value.
func (r *Rig) Send(method, url, token, body string, headers ...string) Reply {
	r.T.Helper()
	request, err := http.NewRequestWithContext(r.T.Context(), method, url, strings.NewReader(body))
	require.NoError(r.T, err)
	request.Header.Set("Content-Type", "application/json")
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := http.DefaultClient.Do(request)
	require.NoError(r.T, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	require.NoError(r.T, err)
	reply := Reply{Status: response.StatusCode, Header: response.Header, Text: string(text)}
	_ = json.Unmarshal(text, &reply.JSON) // Not every reply is JSON.
	return reply
}

// AsGPM calls one of GPM's routes without the emulator's knowing.
func (r *Rig) AsGPM(method, path, body string, headers ...string) Reply {
	r.T.Helper()
	return r.Send(method, r.Service.URL()+path, r.GPM.CallerToken(), body, headers...)
}

// AsAdmin calls the admin listener.
func (r *Rig) AsAdmin(method, path, body string) Reply {
	r.T.Helper()
	return r.Send(method, r.Service.AdminURL()+path, AdminToken, body)
}

// Plan is the rig's offer for some outlets.
func Plan(outlets ...string) emulator.Plan { return emulator.Plan{OfferID: OfferID, Outlets: outlets} }

// Order has a new customer buy the offer for some outlets.
func (r *Rig) Order(outlets ...string) emulator.Answer {
	r.T.Helper()
	customer := r.GPM.CreateCustomer(emulator.NewCustomer{Outlets: outlets})
	answer, err := r.GPM.Start(r.T.Context(), emulator.Order{CustomerKey: customer.Key, Plan: Plan(outlets...)})
	require.NoError(r.T, err)
	return answer
}

// Update has GPM change a subscription to cover some outlets.
func (r *Rig) Update(id string, outlets ...string) emulator.Answer {
	r.T.Helper()
	answer, err := r.GPM.Update(r.T.Context(), emulator.Order{SubscriptionID: id, Plan: Plan(outlets...)})
	require.NoError(r.T, err)
	return answer
}

// Cease has GPM end a subscription.
func (r *Rig) Cease(id string) emulator.Answer {
	r.T.Helper()
	answer, err := r.GPM.Cease(r.T.Context(), emulator.Order{SubscriptionID: id})
	require.NoError(r.T, err)
	return answer
}

// Active returns the id of a new subscription that GPM knows to be ACTIVE.
func (r *Rig) Active(outlets ...string) string {
	r.T.Helper()
	id := r.Order(outlets...).SubscriptionID
	r.Settles(id, models.Active)
	return id
}

// Subscription reads one from the store.
func (r *Rig) Subscription(id string) *models.Subscription {
	r.T.Helper()
	subscription, err := r.Store.Subscription(r.T.Context(), id)
	require.NoError(r.T, err)
	return subscription
}

// Until waits for a subscription to meet a condition, and returns it.
func (r *Rig) Until(id, what string, condition func(*models.Subscription) bool) (s *models.Subscription) {
	r.T.Helper()
	testenv.Until(r.T, what, func() bool {
		s = r.Subscription(id)
		return condition(s)
	})
	return s
}

// Settles waits until the store and GPM both have the status, and no work is left.
func (r *Rig) Settles(id string, status models.Status) *models.Subscription {
	r.T.Helper()
	return r.Until(id, "the store and GPM to settle on "+string(status), func(s *models.Subscription) bool {
		seen, _ := r.GPM.Subscription(id)
		return s.Status == status && s.WaitingSince == nil && string(seen.Status) == string(status)
	})
}

// NeedsAttention waits until a subscription does, and returns the reason.
func (r *Rig) NeedsAttention(id string) string {
	r.T.Helper()
	return r.Until(id, "attention", func(s *models.Subscription) bool { return s.Attention.Since != nil }).Attention.Reason
}

// Awaiting waits until the oldest open operation is in a state, and returns its id.
func (r *Rig) Awaiting(id string, state models.State) string {
	r.T.Helper()
	inState := func(s *models.Subscription) bool { return len(s.Open) > 0 && s.Open[0].State == state }
	return r.Until(id, "an operation that is "+string(state), inState).Open[0].ID
}

// Reported lists the statuses that GPM has taken in reports.
func (r *Rig) Reported(id string) (statuses []models.Status) {
	seen, _ := r.GPM.Subscription(id)
	for _, report := range seen.Reports {
		if report.Answer == http.StatusOK {
			statuses = append(statuses, models.Status(report.Status))
		}
	}
	return statuses
}
