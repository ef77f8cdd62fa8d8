// Package vendorcall calls the vendor API on behalf of gpmbridge-dev.
package vendorcall

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

const timeout = 15 * time.Second

// A Client calls the admin listener at URL.
type Client struct {
	URL, Token string
}

// Get decodes the answer for a path.
func (c *Client) Get(ctx context.Context, path string, answer any) error {
	return c.call(ctx, http.MethodGet, path, nil, answer)
}

// Post sends fields as JSON, and decodes the answer.
func (c *Client) Post(ctx context.Context, path string, fields map[string]string, answer any) error {
	body, err := json.Marshal(fields)
	if err != nil {
		return err
	}
	return c.call(ctx, http.MethodPost, path, body, answer)
}

func (c *Client) call(ctx context.Context, method, path string, body []byte, answer any) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, c.URL+path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+c.Token)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusBadRequest {
		var refusal struct{ Reason string }
		_ = json.NewDecoder(response.Body).Decode(&refusal) // The status says enough without it.
		return fmt.Errorf("the vendor API answered %d: %s", response.StatusCode, refusal.Reason)
	}
	return json.NewDecoder(response.Body).Decode(answer)
}
