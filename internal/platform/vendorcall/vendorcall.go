// Package vendorcall calls the vendor API of a running service, for the commands and for gpmbridge-dev.
package vendorcall

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/platform/web"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	timeout         = time.Minute
	maxRefusalBytes = 1 << 20
)

// JSONLines is the media type of an answer that tells of progress. Its last line is the answer itself, or a [Line] with a failure.
const JSONLines = "application/x-ndjson"

// A Line says how far long work is.
type Line struct {
	Done    int    `json:"progress_done"`
	Total   int    `json:"progress_total"`
	Failure string `json:"failure,omitempty"`
}

// UserHeader carries [Client.OSUser], percent-encoded.
const UserHeader = "Gpmbridge-Os-User"

// A Client calls the admin listener at URL.
type Client struct {
	URL, Token string
	// OSUser, which is optional, is who runs the command.
	OSUser string
	// Transport is optional.
	Transport http.RoundTripper
}

// Get decodes the answer for a path.
func (c *Client) Get(ctx context.Context, path string, answer any) error {
	_, err := c.Call(ctx, http.MethodGet, path, nil, answer)
	return err
}

// Post sends body as JSON, unless it is nil, and decodes the answer.
func (c *Client) Post(ctx context.Context, path string, body, answer any) error {
	_, err := c.Call(ctx, http.MethodPost, path, body, answer)
	return err
}

// Call is for a caller who must tell one success from another.
func (c *Client) Call(ctx context.Context, method, path string, body, answer any) (status int, err error) {
	return c.call(ctx, method, path, body, answer, nil)
}

// PostLong is [Client.Post] for work on many subscriptions. It waits for as long as the service keeps telling of progress.
func (c *Client) PostLong(ctx context.Context, path string, body, answer any, progress func(done, total int)) error {
	_, err := c.call(ctx, http.MethodPost, path, body, answer, progress)
	return err
}

func (c *Client) call(ctx context.Context, method, path string, body, answer any, progress func(done, total int)) (status int, err error) {
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	silence := time.AfterFunc(timeout, func() { giveUp(fmt.Errorf("nothing came for %s", timeout)) })
	defer silence.Stop()
	var sent bytes.Buffer
	if body != nil {
		if err := json.NewEncoder(&sent).Encode(body); err != nil {
			return 0, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, c.URL+path, &sent)
	if err != nil {
		return 0, err
	}
	request.Header.Set("Content-Type", "application/json")
	if progress != nil {
		request.Header.Set("Accept", JSONLines)
	}
	if c.OSUser != "" {
		request.Header.Set(UserHeader, url.QueryEscape(c.OSUser))
	}
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	transport := c.Transport
	if transport == nil {
		transport = web.Default()
	}
	// A redirect would turn a POST into a GET, whose 200 would pass for done.
	response, err := (&http.Client{Transport: transport, CheckRedirect: web.NoRedirects}).Do(request)
	if err != nil {
		return 0, fmt.Errorf("the service at %s did not answer: %w\nIs gpmbridge serve running there? The setting admin.url names another address", c.URL, errors.Unwrap(err))
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		return response.StatusCode, c.refusal(response)
	}
	for lines := json.NewDecoder(response.Body); ; silence.Reset(timeout) {
		var text json.RawMessage
		var line Line
		if err = lines.Decode(&text); err == nil && response.Header.Get("Content-Type") == JSONLines {
			err = json.Unmarshal(text, &line)
		}
		if err == nil && line == (Line{}) {
			err = json.Unmarshal(text, answer)
		}
		switch {
		case err != nil:
			return response.StatusCode, fmt.Errorf("the answer from %s is not the vendor API's, or broke off: %w", c.URL, err)
		case line.Failure != "":
			return response.StatusCode, fmt.Errorf("it stopped half way, and is safe to repeat: %s", models.Excerpt(line.Failure))
		case line == (Line{}):
			return response.StatusCode, nil
		}
		progress(line.Done, line.Total)
	}
}

func (c *Client) refusal(response *http.Response) error {
	var said models.Refusal
	_ = json.NewDecoder(io.LimitReader(response.Body, maxRefusalBytes)).Decode(&said) // A proxy's page has no reason.
	switch {
	case said.Reason == "", response.StatusCode == http.StatusNotFound && said.Details["route"] != "":
		return fmt.Errorf("%s answered %s: admin.url must lead to the admin listener of gpmbridge serve", c.URL, response.Status)
	case response.StatusCode == http.StatusUnauthorized:
		return fmt.Errorf("the service at %s does not know this token: if admin.tokens has changed, send the service SIGHUP", c.URL)
	}
	return fmt.Errorf("%s (%s)", models.Excerpt(said.Reason), response.Status)
}
