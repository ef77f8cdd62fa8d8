package backend

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/service/jsontext"
	"github.com/gpmbridge/gpmbridge/models"
)

// A StatusError is an answer from the webhook that means neither done, later nor refused.
type StatusError struct {
	StatusCode int
	// Body is the start of what the backend said.
	Body string
	// RetryAfter is the pause that the backend asked for, or zero.
	RetryAfter time.Duration
}

func (e *StatusError) Error() string {
	text := strings.TrimSpace(fmt.Sprintf("the backend answered %d %s", e.StatusCode, http.StatusText(e.StatusCode)))
	if e.Body != "" {
		text += ": " + e.Body
	}
	return text
}

// readAnswer goes by the status. A body adds what it can, since frameworks send "OK" or a page unasked.
func readAnswer(status int, body []byte) (Result, error) {
	oversize := len(body) > maxReply
	body = jsontext.Clean(body)

	switch status {
	case http.StatusOK, http.StatusCreated, http.StatusNoContent:
		// Taking these for done would lose attributes that the customer may need.
		if oversize {
			return Result{}, fmt.Errorf("the backend answered %d with more than the limit of 1 MiB", status)
		}
		var said struct{ Attributes jsontext.Strings }
		if err := json.Unmarshal(body, &said); err != nil && bytes.HasPrefix(body, []byte("{")) {
			return Result{}, fmt.Errorf("the backend answered %d with JSON that cannot be read: %w", status, err)
		}
		return Result{Attributes: said.Attributes}, nil
	case http.StatusAccepted:
		return Result{Later: true}, nil
	case http.StatusUnprocessableEntity:
		return Result{}, readRefusal(body)
	}
	const maxQuoted = 300
	return Result{}, &StatusError{StatusCode: status, Body: models.Excerpt(string(body[:min(len(body), maxQuoted)]))}
}

// readRefusal takes what it can of the body: the 422 is a refusal even without one.
func readRefusal(body []byte) *Refusal {
	var said struct {
		Reason  jsontext.String
		Details json.RawMessage
	}
	var details jsontext.Strings
	if json.Unmarshal(body, &said) == nil && len(said.Details) > 0 && json.Unmarshal(said.Details, &details) != nil {
		details = jsontext.Strings{"details": string(said.Details)}
	}
	return &Refusal{Reason: string(said.Reason), Details: details}
}
