package emulator

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

// control serves a route that GPM does not have. Faults leave it alone, and the log of calls leaves it out.
func control(handle endpoint) http.HandlerFunc {
	return func(w http.ResponseWriter, raw *http.Request) {
		var answer reply
		if r, err := readRequest(w, raw, API); err != nil {
			answer = r.fail(http.StatusBadRequest, err.Error())
		} else {
			answer = handle(r)
		}
		answer.write(w, append(answer.encode(), '\n')) // People call these with curl.
	}
}

// withBody is lenient on the Content-Type, for curl's sake, and strict on names, so that a typing slip is noticed.
func withBody[T any](next func(request, T) reply) endpoint {
	return func(r request) reply {
		var body T
		decoder := json.NewDecoder(bytes.NewReader(r.body))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&body); err != nil && len(r.body) > 0 {
			return r.fail(http.StatusBadRequest, "the body is not the JSON that this route takes: "+err.Error())
		}
		return next(r, body)
	}
}

func doing(action func()) endpoint {
	return func(request) reply {
		action()
		return success(object{})
	}
}

// faultFields is a Fault as the control routes and the shop's form spell it.
type faultFields struct {
	On     Target  `json:"on"`
	Effect Effect  `json:"effect"`
	Status int     `json:"status,omitempty"`
	Delay  string  `json:"delay,omitempty"`
	Times  int     `json:"times,omitempty"`
	Chance float64 `json:"chance,omitempty"`

	SubscriptionID string `json:"subscription_id,omitempty"`
}

func (e *Emulator) addFaultFields(f faultFields) error {
	delay, err := time.ParseDuration(cmp.Or(f.Delay, "0"))
	if err != nil {
		return fmt.Errorf("a fault's delay looks like 2s or 500ms, not %q", f.Delay)
	}
	return e.AddFault(Fault{On: f.On, Effect: f.Effect, Status: f.Status, Delay: delay, Times: f.Times, Chance: f.Chance, SubscriptionID: f.SubscriptionID})
}

func (e *Emulator) controlAddFault(r request, f faultFields) reply {
	if err := e.addFaultFields(f); err != nil {
		return r.fail(http.StatusBadRequest, err.Error())
	}
	return e.controlListFaults(r)
}

func (e *Emulator) controlListFaults(request) reply {
	listed := []faultFields{}
	for _, f := range e.Faults() {
		fields := faultFields{On: f.On, Effect: f.Effect, Status: f.Status, Times: f.Times, Chance: f.Chance, SubscriptionID: f.SubscriptionID}
		if f.Delay > 0 {
			fields.Delay = f.Delay.String()
		}
		listed = append(listed, fields)
	}
	return success(listed)
}

func (e *Emulator) controlListCalls(request) reply { return success(e.Calls()) }

func (e *Emulator) controlToken(r request, changes object) reply {
	token, err := e.Token(changes)
	if err != nil {
		return r.fail(http.StatusBadRequest, err.Error())
	}
	return success(object{"token": token})
}

func (e *Emulator) controlCreateCustomer(_ request, spec NewCustomer) reply {
	return success(e.CreateCustomer(spec))
}

func controlOrder(send sender) endpoint {
	return withBody(func(r request, order Order) reply {
		answer, err := send(r.Context(), order)
		if err != nil && answer.Status == 0 {
			return r.fail(http.StatusBadGateway, err.Error())
		}
		return success(answer)
	})
}

func (e *Emulator) controlShowSubscription(r request) reply {
	s, found := e.Subscription(r.PathValue("id"))
	if !found {
		return r.fail(http.StatusNotFound, "no such subscription")
	}
	return success(s)
}
