package config

import (
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	minTokenLength     = 16
	ssoKeyLength       = 32
	encryptionKeyBytes = 32
	maxSyncWait        = time.Minute // leaves room within the time limit of an answer to GPM
	maxDrain           = 10 * time.Minute
)

// CheckService reports everything that would stop the service or a worker, one line for each setting.
func (c *Config) CheckService() error { return c.report(func(string) bool { return true }) }

// Check is like [Config.CheckService] for only the named settings or sections, such as "database",
// "temporal" or "admin.tokens.ops".
func (c *Config) Check(names ...string) error {
	return c.report(func(found string) bool {
		return slices.ContainsFunc(names, func(name string) bool { return isUnder(found, name) || isUnder(name, found) })
	})
}

func (c *Config) report(matters func(name string) bool) error {
	var found problems
	unfilled := slices.Sorted(maps.Keys(c.unfilled))
	for _, name := range unfilled {
		found.add(name, "%s", c.unfilled[name])
	}
	for _, p := range c.problems() {
		if !slices.ContainsFunc(unfilled, func(name string) bool { return isUnder(name, p.name) }) {
			found = append(found, p)
		}
	}
	var errs []error
	for _, p := range found {
		if p.origin = c.originOf(p.name); matters(p.name) {
			errs = append(errs, p)
		}
	}
	return errors.Join(errs...)
}

// originOf finds where a setting was given or, for one that is missing, its section.
func (c *Config) originOf(name string) string {
	for c.origins[name] == "" && strings.Contains(name, ".") {
		name = name[:strings.LastIndex(name, ".")]
	}
	return c.origins[name]
}

func (c *Config) problems() problems {
	var p problems
	p.checkListeners(c)
	p.checkTokens(c.Admin.Tokens)
	p.checkRoles(c.Admin)
	p.atLeast("admin.session_length", c.Admin.SessionLength, 0)
	if c.Admin.OIDC != nil {
		p.checkOIDC(*c.Admin.OIDC)
	}
	for i, receiver := range c.Notices {
		p.checkNotice(fmt.Sprintf("notices.%d", i+1), receiver)
	}
	p.checkDatabase(c.Database.Reveal())
	p.positive("database_pool", c.DatabasePool)
	p.checkEncryptionKeys(c.EncryptionKeys)
	p.checkTemporal(c.Temporal)
	p.positive("worker.concurrency", c.Worker.Concurrency)
	p.checkGPM(c.GPM)
	p.checkOffers(c.Offers)
	p.checkLifecycle(c.Lifecycle)
	p.checkProducts(c)
	for _, name := range slices.Sorted(maps.Keys(c.backends())) {
		p.checkBackend(name, *c.backends()[name], c.Temporal)
	}
	if c.SSO != nil {
		p.checkSSO(*c.SSO, c.GPM)
		p.require("public_url", c.PublicURL, "sign-in needs the address at which browsers reach this service")
	}
	if u := p.root("public_url", c.PublicURL); u != nil && c.SSO != nil && !isPrivateChannel(u) {
		p.add("public_url", "must use https, or browsers will not keep the cookies of a sign-in")
	}
	if _, err := calendar.Zone(c.TimeZone); err != nil {
		p.add("time_zone", "%v, not %q", err, shown(c.TimeZone))
	}
	if c.Log.Format != "json" && c.Log.Format != "text" {
		p.add("log.format", "must be json or text")
	}
	return p
}

func (p *problems) checkListeners(c *Config) {
	p.hostPort("listen", c.Listen, ":8080")
	p.together("tls.cert_file", c.TLS.CertFile, "tls.key_file", c.TLS.KeyFile)
	p.positive("max_in_flight", c.MaxInFlight)
	p.atLeast("drain", c.Drain, 0)
	p.atMost("drain", c.Drain, maxDrain)
	p.hostPort("admin.listen", c.Admin.Listen, "127.0.0.1:8081")
	p.together("admin.tls.cert_file", c.Admin.TLS.CertFile, "admin.tls.key_file", c.Admin.TLS.KeyFile)
	p.root("admin.url", c.Admin.URL)
	if u := p.root("admin.console_url", c.Admin.ConsoleURL); u != nil && strings.Trim(u.Path, "/") != "" {
		p.add("admin.console_url", "must have no path: the console is served at the root of its host")
	}
	if c.Admin.Listen == c.Listen && !strings.HasSuffix(c.Listen, ":0") {
		p.add("admin.listen", "is the same as listen: the vendor API needs a port of its own")
	}
	if own := c.MetricsListen; own != "" {
		p.hostPort("metrics_listen", own, ":9090")
		if (own == c.Listen || own == c.Admin.Listen) && !strings.HasSuffix(own, ":0") {
			p.add("metrics_listen", "is the same as listen or admin.listen: give it a port of its own, or leave it out")
		}
	}
}

func (p *problems) checkTokens(tokens map[string]Secret) {
	owners := map[string]string{}
	for _, owner := range slices.Sorted(maps.Keys(tokens)) {
		name, token := "admin.tokens."+shown(owner), tokens[owner].Reveal()
		switch other, taken := owners[token]; {
		case owner == "":
			p.add("admin.tokens", "has a token without a name")
		case strings.EqualFold(owner, models.ActorGPM) || strings.EqualFold(owner, models.ActorBridge):
			p.add(name, "has a name that the trail uses for another actor: rename it")
		case len(token) < minTokenLength:
			p.add(name, "must have at least %d characters: make one with `openssl rand -hex 24`", minTokenLength)
		case taken:
			p.add(name, "is the same as %s, so the trail could not tell who acted", other)
		}
		owners[token] = name
	}
}

func (p *problems) checkDatabase(address string) {
	for _, prefix := range []string{"sqlite:", "postgres://", "postgresql://"} {
		if rest, ok := strings.CutPrefix(address, prefix); ok && rest != "" {
			return
		}
	}
	p.add("database", "must be sqlite:PATH or postgres://USER:PASSWORD@HOST/NAME")
}

func (p *problems) checkEncryptionKeys(keys []Secret) {
	for i, key := range keys {
		if raw, err := base64.StdEncoding.DecodeString(key.Reveal()); err != nil || len(raw) != encryptionKeyBytes {
			p.add(fmt.Sprintf("encryption_keys.%d", i+1), "must be %d bytes in base64: make one with `openssl rand -base64 32`", encryptionKeyBytes)
		}
	}
}

func (p *problems) checkTemporal(t Temporal) {
	p.hostPort("temporal.address", t.Address, "127.0.0.1:7233")
	p.require("temporal.namespace", t.Namespace, "leave it out for default")
	p.require("temporal.task_queue", t.TaskQueue, "leave it out for gpmbridge")
	p.root("temporal.ui_url", t.UIURL)
	p.together("temporal.tls.cert_file", t.TLS.CertFile, "temporal.tls.key_file", t.TLS.KeyFile)
}

func (p *problems) checkOffers(offers models.Catalogue) {
	for _, id := range slices.Sorted(maps.Keys(offers)) {
		if id == "" || id != models.NormalID(id) {
			p.add("offers", "has the id %q: an id is in lower case, and not empty", shown(id))
		}
		if name, trial := "offers."+shown(id)+".trial", offers[id].Trial; trial != nil {
			if p.atLeast(name+".length", trial.Length, time.Second); trial.Then != models.Cease && trial.Then != models.Suspend {
				p.add(name+".then", "must be cease or suspend")
			}
		}
	}
}

func (p *problems) checkLifecycle(l Lifecycle) {
	p.atLeast("lifecycle.sync_wait", l.SyncWait, 0)
	p.atMost("lifecycle.sync_wait", l.SyncWait, maxSyncWait)
	p.atLeast("lifecycle.duplicate_window", l.DuplicateWindow, 0)
	p.atLeast("lifecycle.retry_initial", l.RetryInitial, time.Millisecond)
	p.atLeast("lifecycle.attention_after", l.AttentionAfter, time.Millisecond)
	p.atLeast("lifecycle.sweep_every", l.SweepEvery, time.Millisecond)
	p.atLeast("lifecycle.reconcile_every", l.ReconcileEvery, 0)
	p.atLeast("lifecycle.probe_every", l.ProbeEvery, 0)
	p.atLeast("lifecycle.erase_after", l.EraseAfter, 0)
	p.atLeast("lifecycle.keep_calls", l.KeepCalls, 0)
	p.atLeast("lifecycle.keep_audit", l.KeepAudit, 0)
	if l.RetryMax < l.RetryInitial {
		p.add("lifecycle.retry_max", "is %s, which is less than lifecycle.retry_initial (%s)", l.RetryMax, l.RetryInitial)
	}
}

func (p *problems) checkSSO(s SSO, g GPM) {
	p.require("sso.app_url", s.AppURL, "give the page of your app that redeems a sign-in's code")
	p.address("sso.app_url", s.AppURL)
	p.together("sso.client_id", s.ClientID, "sso.client_secret", s.ClientSecret.Reveal())
	for i, key := range s.Keys {
		name := fmt.Sprintf("sso.keys.%d", i+1)
		p.require(name+".cauth", key.CAuth, "give the id that came with the key")
		if length := len(key.Key.Reveal()); length != ssoKeyLength {
			p.add(name+".key", "must be the %d characters that Global Payments issued, but has %d", ssoKeyLength, length)
		}
	}
	switch _, set := g.Locations[s.Location]; {
	case set:
	case !slices.Contains(gpm.Locations(), s.Location):
		p.add("sso.location", "must be cz, sk, at, ro or global")
	case slices.ContainsFunc(g.Names(), g.isMoved):
		p.add("sso.location", "is %s, which would start sign-ins at GPM's own host though a base_url is set: use one of %v",
			s.Location, g.Names())
	case len(s.Keys) == 0:
		p.add("sso.keys", "is empty and gpm.locations has no %s, so no sign-in could start", s.Location)
	}
}
