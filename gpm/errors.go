package gpm

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// maxWords bounds, in characters, how much of GPM's text an error message repeats.
const maxWords = 500

// An Error is an answer from GPM's API that was not a success.
type Error struct {
	StatusCode int
	// RetryAfter is how long GPM asked us to wait, or 0.
	RetryAfter time.Duration
	// RequestID finds the call in GPM's logs.
	RequestID string

	// The information and sandbox APIs explain themselves with these.
	Code, Message, Description string
	// The subscription API explains itself with these.
	Reason  string
	Details map[string]string
}

func (e *Error) Error() string {
	words := []string{e.Message, e.Description, e.Reason}
	for _, name := range slices.Sorted(maps.Keys(e.Details)) {
		words = append(words, name+"="+e.Details[name])
	}
	text := "GPM answered " + describe(e.StatusCode, words...)
	if e.RequestID != "" {
		text += " (RequestID " + e.RequestID + ")"
	}
	return text
}

// A TokenError is a failure to get an access token. The call that needed the token was not carried out.
type TokenError struct {
	// StatusCode is the token endpoint's answer, or 0 if none came.
	StatusCode int
	// RetryAfter is how long the endpoint asked us to wait, or 0.
	RetryAfter time.Duration
	// Code and Description are the OAuth error, such as "invalid_client".
	Code, Description string
	// Err is the cause when there was no usable answer.
	Err error
}

func (e *TokenError) Error() string {
	if e.Err != nil {
		return "no access token from GPM: " + e.Err.Error()
	}
	text := "no access token from GPM: the token endpoint answered " + describe(e.StatusCode, e.Code, e.Description)
	if e.refused() {
		text += " (check the client id and secret)"
	}
	return text
}

func (e *TokenError) Unwrap() error { return e.Err }

func (e *TokenError) refused() bool {
	return e.StatusCode == http.StatusBadRequest || e.StatusCode == http.StatusUnauthorized
}

func newError(r reply, requestID, token string) *Error {
	fields := r.fields(token)
	e := &Error{
		StatusCode: r.status, RetryAfter: r.retryAfter, RequestID: requestID,
		Code: asText(fields["code"]), Message: asText(fields["message"]), Description: asText(fields["description"]),
		Reason: asText(fields["reason"]),
	}
	var details map[string]json.RawMessage
	if json.Unmarshal(fields["details"], &details) == nil && len(details) > 0 {
		e.Details = make(map[string]string, len(details))
		for name, value := range details {
			e.Details[name] = asText(value)
		}
	}
	return e
}

// fields reads an error body, less any of our secrets that it echoes. A proxy's HTML page has no fields.
func (r reply) fields(secrets ...string) map[string]json.RawMessage {
	const tooShortToTellFromWords = 7
	body := string(r.body)
	for _, secret := range secrets {
		if len(secret) > tooShortToTellFromWords {
			body = strings.ReplaceAll(body, secret, "[redacted]")
		}
	}
	var fields map[string]json.RawMessage
	if json.Unmarshal([]byte(body), &fields) != nil {
		return nil
	}
	return fields
}

// asText gives a JSON string's value, and the source of any other JSON.
func asText(value json.RawMessage) string {
	var text string
	if json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return text
}

func describe(status int, words ...string) string {
	text := strings.TrimSpace(strconv.Itoa(status) + " " + http.StatusText(status))
	if words = slices.DeleteFunc(words, func(w string) bool { return w == "" }); len(words) > 0 {
		text = fmt.Sprintf("%s: %s", text, printable(strings.Join(words, "; ")))
	}
	return text
}

// printable makes another party's text short, and harmless in a log or a terminal.
func printable(text string) string {
	var out []rune
	for _, r := range text {
		if len(out) == maxWords {
			return string(out) + "…"
		}
		if !unicode.IsPrint(r) {
			r = ' '
		}
		out = append(out, r)
	}
	return string(out)
}
