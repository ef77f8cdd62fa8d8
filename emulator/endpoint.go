package emulator

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"mime"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
)

const maxBody = 4 << 20

// webPage is a reply's body that is not JSON.
type webPage string

const maintenancePage webPage = "<!doctype html><html><head><title>Maintenance</title></head><body>Back soon.</body></html>"

type object = map[string]any

// endpoint is one JSON route.
type endpoint func(request) reply

type request struct {
	*http.Request
	target Target
	body   []byte
	claims claims
	fault  Effect
}

type reply struct {
	status     int
	body       any
	retryAfter time.Duration
}

// serve gives one of GPM's routes what they all have: a RequestID, faults, and a line in the log of calls.
func (e *Emulator) serve(target Target, handle endpoint) http.HandlerFunc {
	return func(w http.ResponseWriter, raw *http.Request) {
		call := Call{
			At: time.Now(), Target: target, Method: raw.Method, Path: raw.URL.RequestURI(),
			RequestID: cmp.Or(raw.Header.Get("RequestID"), uuid.NewString()),
		}
		w.Header()["RequestID"] = []string{call.RequestID}
		connected, _ := raw.Context().Value(connectedKey{}).(time.Time)
		fault := e.faults.take(candidate{target: target, subscriptionID: raw.PathValue("id"), connected: connected})
		answer, answered := reply{}, true
		r, err := readRequest(w, raw, target)
		if err != nil {
			answer = r.fail(http.StatusBadRequest, err.Error())
		} else {
			answer, answered = e.handleDespite(fault, r, handle)
		}
		body := answer.encode()
		call.Fault, call.Status = fault.Effect, answer.status
		if target == API || target == Reports { // The realm's bodies hold secrets.
			call.Request, call.Reply = excerpt(r.body), excerpt(body)
		}
		e.calls.add(call)
		if !answered {
			panic(http.ErrAbortHandler)
		}
		answer.write(w, body)
	}
}

// handleDespite applies a fault to a call that came in. Where it does not answer, the connection is to be dropped.
func (e *Emulator) handleDespite(fault hit, r request, handle endpoint) (answer reply, answered bool) {
	if !e.holdUp(r.Context(), fault) {
		return reply{}, false
	}
	switch fault.Effect {
	case Fail:
		return r.fail(cmp.Or(fault.Status, http.StatusServiceUnavailable), "the emulator was told to fail this call"), true
	case Throttle:
		return r.throttled(cmp.Or(fault.Delay, time.Second)), true
	case Page:
		return reply{status: cmp.Or(fault.Status, http.StatusOK), body: maintenancePage}, true
	}
	r.fault = fault.Effect
	return handle(r), fault.Effect != LoseReply
}

func readRequest(w http.ResponseWriter, raw *http.Request, target Target) (request, error) {
	body, err := io.ReadAll(http.MaxBytesReader(w, raw.Body, maxBody))
	r := request{Request: raw, target: target, body: bytes.TrimPrefix(body, []byte("\uFEFF"))}
	if err != nil {
		return r, fmt.Errorf("the body is cut off or longer than %d MiB", maxBody>>20)
	}
	return r, nil
}

func (r request) hasType(want string) bool {
	got, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	return got == want
}

// decode takes an empty body for an empty object.
func (r request) decode(into any) error {
	if len(bytes.TrimSpace(r.body)) == 0 {
		return nil
	}
	if !r.hasType("application/json") {
		return fmt.Errorf("the Content-Type must be application/json, not %q", r.Header.Get("Content-Type"))
	}
	if err := json.Unmarshal(r.body, into); err != nil {
		return fmt.Errorf("the body is not the JSON that this route takes: %w", err)
	}
	return nil
}

// fail words an error in the form that the route's part of GPM uses.
func (r request) fail(status int, description string) reply {
	name := strings.ToUpper(strings.ReplaceAll(http.StatusText(status), " ", "_"))
	switch r.target {
	case Tokens, Keys:
		return oauthError(status, strings.ToLower(name), description)
	case Reports:
		return reply{status: status, body: object{"reason": description, "details": object{}}}
	}
	return reply{status: status, body: object{"code": strconv.Itoa(status), "message": name, "description": description}}
}

func (r request) throttled(retryAfter time.Duration) reply {
	answer := r.fail(http.StatusTooManyRequests, "too many requests")
	answer.retryAfter = retryAfter
	return answer
}

func success(body any) reply { return reply{status: http.StatusOK, body: body} }

func (a reply) encode() []byte {
	if a.body == nil {
		return nil
	}
	if page, ok := a.body.(webPage); ok {
		return []byte(page)
	}
	body, _ := json.Marshal(a.body) // Replies hold only plain values.
	return body
}

func (a reply) write(w http.ResponseWriter, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	if _, ok := a.body.(webPage); ok {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
	}
	w.Header().Set("Cache-Control", "no-store")
	if a.retryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(a.retryAfter.Seconds()))))
	}
	w.WriteHeader(a.status)
	_, _ = w.Write(body) // The client may have left.
}
