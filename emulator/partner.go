package emulator

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"
)

// ErrLost is the error of an order that a fault kept from its partner, or kept the answer from.
var ErrLost = errors.New("lost to an injected fault")

// Answer is what the partner made of an order.
type Answer struct {
	// Status is the HTTP status, or 0 beside an error if there was no answer.
	Status int `json:"status"`
	// RequestID is the one that was sent, and is set beside an error too.
	RequestID string      `json:"request_id"`
	Header    http.Header `json:"header"`
	Body      string      `json:"body"`

	// SubscriptionID and Attributes are read from a success, Reason and Details from an error.
	SubscriptionID string            `json:"subscription_id"`
	Attributes     map[string]string `json:"attributes"`
	Reason         string            `json:"reason"`
	Details        map[string]string `json:"details"`
}

// Accepted reports whether the partner has done the work (200) or promised to (201).
func (a Answer) Accepted() bool { return a.Status == http.StatusOK || a.Status == http.StatusCreated }

func (a Answer) pick(done, promised Status) Status {
	if a.Status == http.StatusOK {
		return done
	}
	return promised
}

func newPartnerClient(timeout time.Duration) *http.Client {
	return &http.Client{
		Transport:     &http.Transport{MaxIdleConnsPerHost: 256, IdleConnTimeout: 30 * time.Second},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Timeout:       timeout,
	}
}

// exchange makes one call to the partner. With a lost reply it returns the answer too, for the log.
func (e *Emulator) exchange(ctx context.Context, fault hit, partner string, call Call, body []byte) (Answer, error) {
	if partner == "" {
		return Answer{}, errors.New("the emulator has no partner's URL to send orders to")
	}
	if !e.holdUp(ctx, fault) {
		return Answer{}, fmt.Errorf("the order was %w", ErrLost)
	}
	request, err := http.NewRequestWithContext(ctx, call.Method, partner+call.Path, bytes.NewReader(body))
	if err != nil {
		return Answer{}, err
	}
	request.Header.Set("Authorization", "Bearer "+e.CallerToken())
	request.Header.Set("Content-Type", "application/json")
	request.Header["RequestID"] = []string{call.RequestID}
	response, err := e.client.Do(request)
	if err != nil {
		return Answer{}, err
	}
	defer response.Body.Close()
	answer, err := readAnswer(response)
	if err == nil && fault.Effect == LoseReply {
		err = fmt.Errorf("the answer was %w", ErrLost)
	}
	return answer, err
}

func readAnswer(response *http.Response) (Answer, error) {
	body, err := io.ReadAll(http.MaxBytesReader(nil, response.Body, maxBody))
	if err != nil {
		return Answer{}, fmt.Errorf("read the partner's answer: %w", err)
	}
	var fields struct {
		SubscriptionID string                     `json:"subscription_id"`
		Attributes     map[string]json.RawMessage `json:"attributes"`
		Reason         string                     `json:"reason"`
		Details        map[string]json.RawMessage `json:"details"`
	}
	_ = json.Unmarshal(body, &fields) // The status counts even where the body cannot be read.
	return Answer{
		Status: response.StatusCode, Header: response.Header, Body: string(body),
		SubscriptionID: fields.SubscriptionID, Attributes: asText(fields.Attributes),
		Reason: fields.Reason, Details: asText(fields.Details),
	}, nil
}

// asText keeps a value that is no string as its JSON.
func asText(values map[string]json.RawMessage) map[string]string {
	texts := make(map[string]string, len(values))
	for name, value := range values {
		var text string
		if json.Unmarshal(value, &text) != nil {
			text = string(value)
		}
		texts[name] = text
	}
	return texts
}
