package console

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/auth/sessionproof"
)

// sessionCookie begins the name of the session's cookie.
const sessionCookie = "gpmbridge_session"

// cookieName is the same on all replicas, and differs between consoles: a browser shares a host's cookies among all its ports.
func (c *console) cookieName(v *visit) (string, error) {
	if known := c.knownCookieName.Load(); known != nil {
		return *known, nil
	}
	databaseID, err := c.Store.Tables().ID(v.Context())
	if err != nil {
		return "", err
	}
	name := sessionCookie + "_" + sessionproof.Digest(databaseID, "cookie")[:8]
	c.knownCookieName.Store(&name)
	return name, nil
}

func (c *console) sessionCookies(v *visit) ([]*http.Cookie, error) {
	if !slices.ContainsFunc(v.Cookies(), func(cookie *http.Cookie) bool { return strings.HasPrefix(cookie.Name, sessionCookie) }) {
		return nil, nil // A stranger causes no query.
	}
	name, err := c.cookieName(v)
	return v.CookiesNamed(name), err
}

func (c *console) setSessionCookie(v *visit, value string, maxAge int) error {
	name, err := c.cookieName(v)
	if err == nil {
		v.setCookie(name, "/", value, maxAge)
	}
	return err
}

func (v *visit) setCookie(name, path, value string, maxAge int) {
	// Lax, so that a link from an alert opens signed in.
	http.SetCookie(v.w, &http.Cookie{
		Name: name, Value: value, Path: path, MaxAge: maxAge, HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: v.cameByHTTPS(),
	})
}

// The browser's own hop comes first in each header's list.
var httpsHeaders = map[string]*regexp.Regexp{
	"X-Forwarded-Proto": regexp.MustCompile(`(?i)^https\b`),
	"Forwarded":         regexp.MustCompile(`(?i)^[^,]*\bproto="?https\b`),
	"Origin":            regexp.MustCompile(`^https://`),
}

func (v *visit) cameByHTTPS() bool {
	for name, pattern := range httpsHeaders {
		if pattern.MatchString(v.Header.Get(name)) {
			return true
		}
	}
	// A second proxy may overwrite what the first said. A direct visit, as through a tunnel, needs its cookie over plain HTTP.
	proxied := v.Header.Get("X-Forwarded-Proto")+v.Header.Get("X-Forwarded-For")+v.Header.Get("Forwarded") != ""
	public, err := url.Parse(v.PublicURL)
	return v.TLS != nil || err == nil && public.Scheme == "https" && (proxied || strings.EqualFold(public.Host, v.Host))
}
