package backend

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/platform/jsontext"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

const (
	maxReply  = 1 << 20
	overLimit = "more than the limit of 1 MiB"
)

// A StatusError is an answer from the webhook that means neither done, later nor refused,
// by its status or by its body.
type StatusError struct {
	StatusCode int
	// Body is the start of what the backend said, after what is wrong with it if the status alone would do.
	Body string
	// RetryAfter is the pause that a 429 or a 503 asked for, or zero.
	RetryAfter time.Duration
}

func (e *StatusError) Error() string {
	text := strings.TrimSpace(fmt.Sprintf("the backend answered %d %s", e.StatusCode, http.StatusText(e.StatusCode)))
	if readerFor(e.StatusCode) != nil {
		text += ", but with a body that does not count"
	}
	if e.Body != "" {
		text += ": " + e.Body
	}
	return text
}

// A reading is what an answer's status says, and what its body adds.
type reading struct {
	result  Result
	refusal error
	// flaw is why the body may not be the webhook's own, but a catch-all route's or a framework's.
	flaw string
}

func readerFor(status int) func(body []byte) reading {
	switch status {
	case http.StatusOK, http.StatusCreated, http.StatusNoContent:
		return readDone
	case http.StatusAccepted:
		return readLater
	case http.StatusUnprocessableEntity:
		return readRefusal
	}
	return nil
}

func (w *Webhook) readAnswer(response *http.Response, body []byte, secrets []string) (Result, error) {
	failure := &StatusError{StatusCode: response.StatusCode}
	if read := readerFor(response.StatusCode); read != nil {
		said := read(body)
		if said.flaw == "" || w.lenient {
			return said.result, said.refusal
		}
		failure.Body = said.flaw + ": "
	}
	if failure.StatusCode == http.StatusTooManyRequests || failure.StatusCode == http.StatusServiceUnavailable {
		failure.RetryAfter = web.RetryAfter(response.Header)
	}
	failure.Body += web.Quote(jsontext.Clean(body), secrets...) // A debug page may well print settings and headers.
	return Result{}, failure
}

// readDone is strict about JSON, or attributes that the customer needs would be lost in silence.
func readDone(body []byte) reading {
	if len(body) > maxReply {
		return reading{flaw: overLimit}
	}
	body = jsontext.Clean(body)
	if flaw := web.Flaw(body); flaw != "" || !isObject(body) {
		return reading{flaw: flaw}
	}
	var said struct{ Attributes jsontext.Strings }
	if err := json.Unmarshal(body, &said); err != nil {
		return reading{flaw: "JSON that cannot be read, as " + err.Error()}
	}
	return reading{result: Result{Attributes: said.Attributes}}
}

func readLater(body []byte) reading {
	var later reading
	// A backend may echo a large event, of which only the start was read.
	if len(body) > maxReply && !isObject(jsontext.Clean(body)) {
		later.flaw = web.Flaw(jsontext.Clean(body))
	} else if len(body) <= maxReply {
		later = readDone(body)
	}
	later.result.Later = true
	return later
}

// readRefusal wants a reason or nothing, since frameworks answer 422 to a request that never reached the handler.
func readRefusal(body []byte) reading {
	var said struct{ Reason, Details json.RawMessage }
	var reason jsontext.String
	var details jsontext.Strings
	text := jsontext.Clean(body)
	if json.Unmarshal(text, &said) == nil {
		_ = json.Unmarshal(said.Reason, &reason) // It fails only if there is none.
		if said.Details != nil && json.Unmarshal(said.Details, &details) != nil {
			details = jsontext.Strings{"details": string(said.Details)}
		}
	}
	refused := reading{refusal: &Refusal{Reason: string(reason), Details: details}}
	switch {
	case len(body) > maxReply:
		refused.flaw = overLimit
	case said.Reason == nil && len(text) > 0 && !isEmptyObject(text):
		refused.flaw = cmp.Or(web.Flaw(text), `no JSON object with a "reason"`)
	}
	return refused
}

func isObject(body []byte) bool { return bytes.HasPrefix(body, []byte("{")) }

func isEmptyObject(body []byte) bool { return string(bytes.Join(bytes.Fields(body), nil)) == "{}" }
