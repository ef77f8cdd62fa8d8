// Package conformance checks, from outside, that a vendor's backend or a partner's service keeps its contract.
package conformance

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/platform/jsontext"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

const (
	callTimeout = 45 * time.Second
	maxAnswer   = 1 << 20
)

// Result is the outcome of one rule.
type Result struct {
	Rule string
	// Problem says what was seen, and is empty if the rule holds.
	Problem string
	// Unknown, if set, says why the answers could not show whether the rule holds.
	Unknown string
	// Advice says how to keep the rule.
	Advice string
}

type rule struct {
	name, advice string
	check        func(context.Context) error
}

// cannotTell is the error of a check that saw nothing wrong, but would not have seen it either.
type cannotTell string

func (c cannotTell) Error() string { return string(c) }

// errSetUp marks a failure of the set-up, which would say nothing about any rule.
var errSetUp = errors.New("the check cannot go on")

func run(ctx context.Context, rules []rule, report func(Result)) error {
	for _, r := range rules {
		err := r.check(ctx)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if errors.Is(err, errSetUp) {
			return err
		}
		result := Result{Rule: r.name, Advice: r.advice}
		if unknown, ok := errors.AsType[cannotTell](err); ok {
			result.Unknown = string(unknown)
		} else if err != nil {
			result.Problem = err.Error()
		}
		report(result)
	}
	return nil
}

type answer struct {
	status int
	header http.Header
	body   []byte
}

// String quotes the body, so that it stays text in a terminal.
func (a answer) String() string { return fmt.Sprintf("%d %.200q", a.status, bytes.TrimSpace(a.body)) }

func (a answer) expect(what string, statuses ...int) error {
	if !slices.Contains(statuses, a.status) {
		return fmt.Errorf("%s was answered with %v", what, a)
	}
	return nil
}

// call follows no redirect, as neither GPM nor gpmbridge would.
func call(ctx context.Context, method, address string, header http.Header, body []byte) (answer, error) {
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(body))
	if err != nil {
		return answer{}, err
	}
	request.Header = header
	request.Header.Set("Content-Type", "application/json")
	client := http.Client{Transport: web.Default(), Timeout: callTimeout, CheckRedirect: web.NoRedirects}
	response, err := client.Do(request)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	body, err = io.ReadAll(http.MaxBytesReader(nil, response.Body, maxAnswer))
	return answer{status: response.StatusCode, header: response.Header, body: body}, err
}

// reach makes sure that something answers at an address, so that a typing slip does not read as many broken rules.
func reach(ctx context.Context, address string) error {
	if !web.IsAddress(address) {
		return fmt.Errorf("%q is no URL; write it like http://127.0.0.1:8080", address)
	}
	if _, err := call(ctx, http.MethodOptions, address, http.Header{}, nil); err != nil {
		return fmt.Errorf("nothing answers there: %w", err)
	}
	return nil
}

// reason reads the one field that every refusal must have.
func (a answer) reason() string {
	var body struct{ Reason string }
	_ = json.Unmarshal(jsontext.Clean(a.body), &body) // Any other body has no reason.
	return body.Reason
}
