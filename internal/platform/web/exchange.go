package web

import (
	"context"
	"maps"
	"net/http"
	"net/url"
	"slices"
)

// An Exchange is a request and its answer, without their secrets. The client that makes the call fills it in.
// Its methods do nothing on nil, which is what a context has if nobody watches.
type Exchange struct {
	// Carry holds headers that a webhook should send along.
	Carry http.Header

	// URL has no user, password or query, and Headers only names.
	Method, URL string
	Headers     []string
	Request     []byte
	Status      int
	Response    string
}

type exchangeKey struct{}

// Watch has the call under a context described in e.
func Watch(ctx context.Context, e *Exchange) context.Context {
	return context.WithValue(ctx, exchangeKey{}, e)
}

// ExchangeOf returns what [Watch] was given, or nil.
func ExchangeOf(ctx context.Context) *Exchange {
	e, _ := ctx.Value(exchangeKey{}).(*Exchange)
	return e
}

// PassOn adds the headers to carry.
func (e *Exchange) PassOn(header http.Header) {
	if e != nil {
		maps.Copy(header, e.Carry)
	}
}

// Sending notes a request, in place of any earlier one. own are the headers that the vendor's settings added.
func (e *Exchange) Sending(request *http.Request, body []byte, own http.Header) {
	if e != nil {
		address := url.URL{Scheme: request.URL.Scheme, Host: request.URL.Host, Path: request.URL.Path, RawPath: request.URL.RawPath}
		*e = Exchange{Carry: e.Carry, Method: request.Method, URL: address.String(), Headers: slices.Sorted(maps.Keys(own)), Request: body}
	}
}

// Answered notes the answer, without the secrets that it may repeat.
func (e *Exchange) Answered(status int, body []byte, secrets ...string) {
	if e == nil {
		return
	}
	if e.Status, e.Response = status, string(body); len(body) >= shortestSecret {
		e.Response = Redact(e.Response, secrets...)
	}
}
