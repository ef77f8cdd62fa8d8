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

	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

// maxWords bounds, in characters, how much of GPM's text an error message repeats.
const maxWords = 500

// An Error is an answer from the address of GPM's API that was not a success.
type Error struct {
	StatusCode int
	// RetryAfter is how long GPM asked us to wait, or 0.
	RetryAfter time.Duration
	// RequestID finds the call in GPM's logs.
	RequestID string
	// Foreign says what came if the body was not GPM's, such as a proxy's web page. StatusCode, which may then
	// even be 200, is not GPM's verdict on the call.
	Foreign string

	// The information and sandbox APIs explain themselves with these.
	Code, Message, Description string
	// The subscription API explains itself with these.
	Reason  string
	Details map[string]string
}

func (e *Error) Error() string {
	words := []string{e.Message, e.Description, e.Reason, e.Foreign}
	for _, name := range slices.Sorted(maps.Keys(e.Details)) {
		words = append(words, name+"="+e.Details[name])
	}
	text := "GPM answered " + describe(e.StatusCode, words...)
	if e.Foreign != "" || e.StatusCode/100 == 2 {
		text = "something other than GPM's API answered " + describe(e.StatusCode, words...)
	}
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
	// Foreign says what came if the body was not the realm's: see [Error.Foreign].
	Foreign string
	// Err is the cause when there was no usable answer.
	Err error
}

func (e *TokenError) Error() string {
	if e.Foreign != "" {
		return "no access token from GPM: something other than its token endpoint answered " + describe(e.StatusCode, e.Foreign)
	}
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

// rejectsScope allows for realms that say so only in the description.
func (e *TokenError) rejectsScope() bool {
	return e.refused() && strings.Contains(strings.ToLower(e.Code+e.Description), "scope")
}

func newError(r reply, requestID, token string) *Error {
	fields := r.fields()
	e := &Error{
		StatusCode: r.status, RetryAfter: r.retryAfter, RequestID: requestID, Foreign: r.foreign(token),
		Code: asText(fields["code"], token), Message: asText(fields["message"], token),
		Description: asText(fields["description"], token), Reason: asText(fields["reason"], token),
	}
	var details map[string]json.RawMessage
	if json.Unmarshal(fields["details"], &details) == nil && len(details) > 0 {
		e.Details = make(map[string]string, len(details))
		for name, value := range details {
			e.Details[web.Redact(name, token)] = asText(value, token)
		}
	}
	return e
}

func newTokenError(r reply, secrets ...string) *TokenError {
	fields := r.fields()
	return &TokenError{
		StatusCode: r.status, RetryAfter: r.retryAfter, Foreign: r.foreign(secrets...),
		Code: asText(fields["error"], secrets...), Description: asText(fields["error_description"], secrets...),
	}
}

func (r reply) fields() (fields map[string]json.RawMessage) {
	_ = json.Unmarshal(r.body, &fields) // A proxy's page has none.
	return fields
}

// asText gives a JSON string's value, or the source of any other JSON, less any of our secrets that it echoes.
func asText(value json.RawMessage, secrets ...string) string {
	var text string
	if json.Unmarshal(value, &text) != nil {
		text = string(value)
	}
	return web.Redact(text, secrets...)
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
