package bridge

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"reflect"
	"slices"

	"github.com/gpmbridge/gpmbridge/activities"
	"github.com/gpmbridge/gpmbridge/api"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/auth/admintoken"
	"github.com/gpmbridge/gpmbridge/internal/auth/companylogin"
	"github.com/gpmbridge/gpmbridge/internal/notify/notices"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
	"github.com/gpmbridge/gpmbridge/sso"
	"github.com/gpmbridge/gpmbridge/worker"
)

// settings are a Config made ready for use. A reload replaces them whole, so a request sees old or new, never a mix.
type settings struct {
	*config.Config
	api                                 api.Settings
	activities                          activities.Settings
	relay                               worker.RelaySettings
	receivers                           []*notices.Receiver
	byHand                              map[string]bool
	companyLogin                        *companylogin.Login
	transport                           *web.Transport // to GPM
	publicCertificate, adminCertificate *tls.Certificate
}

func (s *Service) apply(cfg *config.Config) error {
	next, old := &settings{Config: cfg}, s.settings.Load()
	if old == nil {
		old = &settings{Config: &config.Config{}, transport: web.NewTransport(cfg.Worker.Concurrency, nil)}
	}
	next.transport = old.transport

	clients, clientErr := s.newGPMClients(next, old)
	backends, backendErr := s.newBackends(cfg)
	signIn, signInErr := s.newSignIn(next)
	next.companyLogin = s.newCompanyLogin(cfg)
	var noticesErr, publicErr, adminErr error
	next.receivers, noticesErr = notices.NewReceivers(cfg.Notices)
	next.publicCertificate, publicErr = loadCertificate("tls", cfg.TLS)
	next.adminCertificate, adminErr = loadCertificate("admin.tls", cfg.Admin.TLS)
	if err := errors.Join(clientErr, backendErr, signInErr, noticesErr, publicErr, adminErr); err != nil {
		return err
	}

	if err := s.useKeys(cfg.EncryptionKeys); err != nil {
		return err
	}

	tokens := admintoken.Set{}
	for name, token := range cfg.Admin.Tokens {
		if !s.revoked[name] {
			tokens[name] = token.Reveal()
		}
	}
	roles := access.Roles{}
	for name, role := range cfg.Admin.Roles {
		roles[name] = access.Role(role)
	}
	life := cfg.Lifecycle
	next.api = api.Settings{
		SyncWait: life.SyncWait, DuplicateWindow: life.DuplicateWindow, MaxInFlight: cfg.MaxInFlight,
		Catalogue: cfg.Offers, AdminTokens: tokens, AdminRoles: roles, Strict: cfg.Admin.Strict, GPM: clients, SignIn: signIn, Zone: cfg.Zone(),
		Products: products.Set{Names: slices.Sorted(maps.Keys(cfg.Products)), Catalogue: cfg.Offers}, AdminProducts: cfg.Admin.Products,
	}
	for name, product := range cfg.Products {
		if product.AppURL != "" {
			next.api.OwnApps = append(next.api.OwnApps, name)
		}
	}
	next.byHand = byHand(backends)
	top := backends[""]
	delete(backends, "")
	next.activities = activities.Settings{
		Backend: top.Provisioner, Workflow: top.Workflow, BackendTimeout: top.Timeout, HoldRefusals: top.HoldRefusals, Products: backends,
		GPM: clients, Catalogue: cfg.Offers, RetryInitial: life.RetryInitial, RetryMax: life.RetryMax,
	}
	next.relay = worker.RelaySettings{SweepEvery: life.SweepEvery, AttentionAfter: life.AttentionAfter, ReconcileEvery: life.ReconcileEvery}

	s.settings.Store(next)
	s.reviewSessions()
	s.verifier.SetRealms(cfg.GPM.Realms())
	s.logLevel.Set(cfg.Log.Level)
	for _, warning := range cfg.Warnings() {
		s.log.Warn("A setting is unsafe", "warning", warning)
	}
	return nil
}

// newGPMClients keeps a client whose settings are unchanged, and with it its token.
func (s *Service) newGPMClients(next, old *settings) (map[gpm.Location]*gpm.Client, error) {
	clients := map[gpm.Location]*gpm.Client{}
	for _, location := range next.GPM.Names() {
		wanted := next.GPM.Client(location)
		if kept := old.api.GPM[location]; kept != nil && reflect.DeepEqual(wanted, old.GPM.Client(location)) {
			clients[location] = kept
			continue
		}
		wanted.HTTPClient = &http.Client{Transport: next.transport}
		wanted.OnTokenFetch = func(_ string, err error) {
			s.metrics.TokenFetches.WithLabelValues(string(location), metrics.Outcome(err)).Inc()
		}
		client, err := gpm.NewClient(wanted)
		if err != nil {
			return nil, fmt.Errorf("gpm.locations.%s: %w", location, err)
		}
		clients[location] = client
	}
	return clients, nil
}

func (s *Service) newSignIn(next *settings) (*sso.Handler, error) {
	if next.SSO == nil {
		return nil, nil
	}
	signIn := sso.Config{
		PublicURL: next.PublicURL, AppURL: next.SSO.AppURL, Start: next.GPM.Endpoints(next.SSO.Location), Simple: next.SSO.Simple,
		Store: s.store, Verifier: s.verifier, HTTPClient: &http.Client{Transport: next.transport},
		OnResult: func(_ context.Context, result sso.Result) { s.observeSignIn(result) },
	}
	for _, location := range next.GPM.Names() {
		id, secret := next.SignInClient(location)
		signIn.Realms = append(signIn.Realms, sso.Realm{Endpoints: next.GPM.Endpoints(location), ClientID: id, ClientSecret: secret.Reveal()})
	}
	signIn.Apps = map[string]string{}
	for name, product := range next.Products {
		signIn.Apps[name] = cmp.Or(product.AppURL, next.SSO.AppURL)
	}
	for _, key := range next.SSO.Keys {
		signIn.Keys = append(signIn.Keys, sso.Key{CAuth: key.CAuth, Key: key.Key.Reveal()})
	}
	return sso.New(signIn)
}

func loadCertificate(setting string, files config.TLS) (*tls.Certificate, error) {
	if files.CertFile == "" {
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(files.CertFile, files.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", setting, err)
	}
	return &certificate, nil
}
