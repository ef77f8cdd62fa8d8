package config

import (
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// A problem is what is wrong with one setting.
type problem struct{ origin, name, text string }

func (p problem) Error() string {
	return strings.TrimPrefix(fmt.Sprintf("%s: %s %s", p.origin, p.name, p.text), ": ")
}

type problems []problem

func (p *problems) add(name, format string, args ...any) {
	*p = append(*p, problem{name: name, text: fmt.Sprintf(format, args...)})
}

func (p *problems) require(name, value, advice string) {
	if value == "" {
		p.add(name, "is empty: %s", advice)
	}
}

func (p *problems) together(name, value, otherName, other string) {
	if value != "" {
		p.require(otherName, other, "it goes with "+name)
	}
	if other != "" {
		p.require(name, value, "it goes with "+otherName)
	}
}

func (p *problems) positive(name string, value int) {
	if value < 1 {
		p.add(name, "must be at least 1, not %d", value)
	}
}

func (p *problems) atLeast(name string, value, least time.Duration) {
	if value < least {
		p.add(name, "must be at least %s, not %s", least, value)
	}
}

func (p *problems) atMost(name string, value, most time.Duration) {
	if value > most {
		p.add(name, "must be at most %s, not %s", most, value)
	}
}

func (p *problems) hostPort(name, value, example string) {
	host, port, err := net.SplitHostPort(value)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil || strings.ContainsAny(host, "/ ") {
		p.add(name, "must be a host and a port, such as %s", example)
	}
}

// address checks a web address, if one is given. Its errors do not repeat it, as it may hold a password.
func (p *problems) address(name, value string) *url.URL {
	if value == "" {
		return nil
	}
	u, err := url.Parse(value)
	if err != nil || u.Hostname() == "" || (u.Scheme != "http" && u.Scheme != "https") {
		p.add(name, "must be an address that begins with https:// or http://")
		return nil
	}
	return u
}

// root checks an address to which paths will be added.
func (p *problems) root(name, value string) *url.URL {
	u := p.address(name, value)
	if u != nil && (u.User != nil || strings.ContainsAny(value, "?#")) {
		p.add(name, "must not hold a user name, a query or a fragment")
	}
	return u
}

// isPrivateChannel reports whether what is sent to u is encrypted, or stays on this machine.
func isPrivateChannel(u *url.URL) bool {
	host := strings.ToLower(u.Hostname())
	return u.Scheme == "https" || net.ParseIP(host).IsLoopback() || strings.HasSuffix("."+host, ".localhost")
}
