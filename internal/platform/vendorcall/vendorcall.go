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
	"time"

	"github.com/gpmbridge/gpmbridge/internal/platform/web"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	timeout         = time.Minute
	maxRefusalBytes = 1 << 20
)

// A Client calls the admin listener at URL.
type Client struct {
	URL, Token string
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
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	transport := c.Transport
	if transport == nil {
		transport = web.Default()
	}
	// A redirect would turn a POST into a GET, whose 200 would pass for done.
	response, err := (&http.Client{Transport: transport, CheckRedirect: web.NoRedirects, Timeout: timeout}).Do(request)
	if err != nil {
		return 0, fmt.Errorf("the service at %s did not answer: %w\nIs gpmbridge serve running there? The setting admin.url names another address", c.URL, errors.Unwrap(err))
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		return response.StatusCode, c.refusal(response)
	}
	if err := json.NewDecoder(response.Body).Decode(answer); err != nil {
		return response.StatusCode, fmt.Errorf("the answer from %s is not the vendor API's: %w", c.URL, err)
	}
	return response.StatusCode, nil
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
