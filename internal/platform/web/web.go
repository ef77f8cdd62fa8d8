// Package web holds what every caller of another party's server needs.
package web

import (
	"net/http"
	"net/url"
)

// IsAddress tells whether text is an http or https URL with a host.
func IsAddress(text string) bool {
	u, err := url.Parse(text)
	return err == nil && u.Host != "" && (u.Scheme == "http" || u.Scheme == "https")
}

// NoRedirects is a CheckRedirect that makes a redirect the answer.
func NoRedirects(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
