package gpm

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/service/web"
)

const (
	maxReplyBytes   = 8 << 20
	idleConnections = 64
	maxRetryAfter   = 24 * time.Hour
)

var errReplyTooLarge = fmt.Errorf("the reply is larger than %d MiB", maxReplyBytes>>20)

// withoutRedirects copies client, or makes one. A redirect could carry a secret to another host.
func withoutRedirects(client *http.Client) *http.Client {
	if client == nil {
		client = &http.Client{Transport: &http.Transport{
			Proxy:               http.ProxyFromEnvironment,
			DialContext:         (&net.Dialer{Timeout: 10 * time.Second}).DialContext,
			ForceAttemptHTTP2:   true,
			TLSHandshakeTimeout: 10 * time.Second,
			MaxIdleConnsPerHost: idleConnections,
			IdleConnTimeout:     90 * time.Second,
			// Without pings, one silently dead HTTP/2 connection would swallow every call for minutes.
			HTTP2: &http.HTTP2Config{SendPingTimeout: 15 * time.Second},
		}}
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
		retryAfter: parseRetryAfter(response.Header.Get("Retry-After")),
		body:       bytes.TrimPrefix(body, []byte("\uFEFF")),
	}, nil
}

func parseRetryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 64); err == nil {
		return time.Duration(min(seconds, uint64(maxRetryAfter/time.Second))) * time.Second
	}
	if date, err := http.ParseTime(header); err == nil {
		return min(max(time.Until(date), 0), maxRetryAfter)
	}
	return 0
}
