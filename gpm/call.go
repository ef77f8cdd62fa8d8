package gpm

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

const (
	readTries      = 4
	firstReadPause = 200 * time.Millisecond
	// A longer Retry-After is left to the caller, who finds it in the error.
	maxReadPause = 10 * time.Second
)

var errNoAnswer = errors.New("no usable answer from GPM")

// A call is one request to the API, made with either the client's tokens or a user's.
type call struct {
	method, url string
	body        any
	tokens      *tokenSource
	userToken   string
	requestID   string
}

type requestIDKey struct{}

// WithRequestID makes the calls under ctx carry id as their RequestID, in place of a new UUID each.
func WithRequestID(ctx context.Context, id string) context.Context {
	return context.WithValue(ctx, requestIDKey{}, id)
}

type guardKey struct{}

// WithGuard makes the calls under ctx ask guard just before each request to the API: after any wait for a token,
// and again before each repeat. If guard fails, nothing more is sent and the call returns its error.
func WithGuard(ctx context.Context, guard func() error) context.Context {
	return context.WithValue(ctx, guardKey{}, guard)
}

// address builds a URL under /v1. Each segment stays one segment, whatever it holds.
func (c *Client) address(segments ...string) (string, error) {
	escaped := []string{c.api.String(), "v1"}
	for _, segment := range segments {
		if trimmed := strings.TrimSpace(segment); trimmed == "" || trimmed == "." || trimmed == ".." {
			return "", fmt.Errorf("%q is not an id", segment)
		}
		escaped = append(escaped, url.PathEscape(segment))
	}
	return strings.Join(escaped, "/"), nil
}

// fetch makes a call to the path and returns its decoded answer.
func fetch[T any](ctx context.Context, c *Client, call call, path ...string) (T, error) {
	var answer, none T
	var err error
	if call.url, err = c.address(path...); err != nil {
		return none, err
	}
	if err := c.do(ctx, call, &answer); err != nil {
		return none, err
	}
	return answer, nil
}

func (c *Client) read() call { return call{method: http.MethodGet, tokens: c.tokens} }

// do makes the call, and decodes the answer into out unless that is nil.
func (c *Client) do(ctx context.Context, call call, out any) error {
	if call.requestID, _ = ctx.Value(requestIDKey{}).(string); call.requestID == "" {
		call.requestID = uuid.NewString()
	}
	body, err := c.sendWithToken(ctx, call)
	for try := 1; err != nil && call.method == http.MethodGet && try < readTries; try++ {
		if !pauseBeforeRetry(ctx, err, try) {
			break
		}
		body, err = c.sendWithToken(ctx, call)
	}
	if err != nil || out == nil {
		return err
	}
	if !bytes.HasPrefix(body, []byte("{")) {
		return fmt.Errorf("GPM's reply is not a JSON object (RequestID %s)", call.requestID)
	}
	if err := json.Unmarshal(body, out); err != nil {
		return fmt.Errorf("GPM's reply cannot be read (RequestID %s): %w", call.requestID, err)
	}
	return nil
}

func (c *Client) sendWithToken(ctx context.Context, call call) ([]byte, error) {
	if call.tokens == nil {
		return c.send(ctx, call, call.userToken)
	}
	token, err := call.tokens.get(ctx)
	if err != nil {
		return nil, err
	}
	body, err := c.send(ctx, call, token)
	if !isUnauthorized(err) || !call.tokens.drop(token) {
		return body, err
	}
	if token, err = call.tokens.get(ctx); err != nil {
		return nil, err
	}
	if body, err = c.send(ctx, call, token); isUnauthorized(err) {
		call.tokens.keep()
	}
	return body, err
}

func (c *Client) send(ctx context.Context, call call, token string) ([]byte, error) {
	if guard, ok := ctx.Value(guardKey{}).(func() error); ok {
		if err := guard(); err != nil {
			return nil, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, c.config.Timeout)
	defer cancel()
	var body []byte
	if call.body != nil {
		var err error
		if body, err = json.Marshal(call.body); err != nil {
			return nil, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, call.method, call.url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	request.Header["RequestID"] = []string{call.requestID} // spelled as GPM does; Set would send "Requestid"
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	if c.config.Locale != "" {
		request.Header.Set("Accept-Language", string(c.config.Locale))
	}

	web.ExchangeOf(ctx).Sending(request, body, nil)
	r, err := exchange(c.http, request)
	web.ExchangeOf(ctx).Answered(r.status, r.body, token)
	if err != nil {
		return nil, fmt.Errorf("%w (RequestID %s): %w", errNoAnswer, call.requestID, err)
	}
	if !r.ok() || (r.foreign() != "" && !r.isBareSuccess()) {
		return nil, newError(r, call.requestID, token)
	}
	return r.body, nil
}

func isUnauthorized(err error) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && refusal.StatusCode == http.StatusUnauthorized
}

// pauseBeforeRetry waits if another try could go better, and reports whether to make one.
func pauseBeforeRetry(ctx context.Context, err error, try int) bool {
	var status int
	var asked time.Duration
	if refusal, ok := errors.AsType[*Error](err); ok {
		status, asked = refusal.StatusCode, refusal.RetryAfter
	} else if failure, ok := errors.AsType[*TokenError](err); ok {
		status, asked = failure.StatusCode, failure.RetryAfter
	} else if !errors.Is(err, errNoAnswer) {
		return false // nothing was sent, as when a guard forbids it
	}
	lasting := errors.Is(err, errReplyTooLarge) || errors.Is(err, errNoCredentials) || errors.Is(err, context.DeadlineExceeded)
	lost := status == 0 && !lasting
	if passing := lost || status == http.StatusTooManyRequests || status >= 500; !passing || asked > maxReadPause {
		return false
	}
	pause := max(asked, firstReadPause<<(try-1)) + rand.N(firstReadPause/2) //nolint:gosec // jitter, not a secret
	select {
	case <-ctx.Done():
		return false
	case <-time.After(pause):
		return true
	}
}
