package gpm

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/platform/jsontext"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

const maxReplyBytes = 8 << 20

var errReplyTooLarge = fmt.Errorf("the reply is larger than %d MiB", maxReplyBytes>>20)

// withoutRedirects copies client, or makes one. A redirect could carry a secret to another host.
func withoutRedirects(client *http.Client) *http.Client {
	if client == nil {
		client = &http.Client{Transport: web.Default()}
	}
	own := *client
	own.CheckRedirect = web.NoRedirects
	return &own
}

type reply struct {
	status     int
	retryAfter time.Duration
	body       []byte
}

func (r reply) ok() bool { return r.status >= 200 && r.status < 300 }

func exchange(client *http.Client, request *http.Request) (reply, error) {
	request.Header.Set("Accept", "application/json")
	request.Header.Set("User-Agent", "gpmbridge")
	response, err := client.Do(request)
	if err != nil {
		return reply{}, err
	}
	defer func() { _ = response.Body.Close() }()

	body, err := io.ReadAll(io.LimitReader(response.Body, maxReplyBytes+1))
	if err != nil {
		return reply{}, fmt.Errorf("reading the reply: %w", err)
	}
	if len(body) > maxReplyBytes {
		return reply{}, errReplyTooLarge
	}
	return reply{
		status:     response.StatusCode,
		retryAfter: web.RetryAfter(response.Header),
		body:       jsontext.Clean(body),
	}, nil
}

// foreign says what a body is, unless it is JSON or nothing, which is all that GPM itself sends.
func (r reply) foreign(secrets ...string) string {
	if len(r.body) == 0 || json.Valid(r.body) {
		return ""
	}
	return cmp.Or(web.Flaw(r.body), "plain text") + ": " + web.Quote(r.body, secrets...)
}

// isBareSuccess recognises the word that a framework sends for a success with no body of its own.
func (r reply) isBareSuccess() bool {
	word := string(r.body)
	return r.ok() && (strings.EqualFold(word, http.StatusText(r.status)) || strings.EqualFold(word, "success"))
}
