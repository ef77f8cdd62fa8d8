package bridge

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/engine/delegate"
	"github.com/gpmbridge/gpmbridge/internal/engine/delivery"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

func (s *Service) products() products.Set { return s.settings.Load().api.Products }

// newBackends sets up each product's backend, and the top-level one under the empty name.
func (s *Service) newBackends(cfg *config.Config) (map[string]delivery.Setup, error) {
	top, err := s.newBackend("backend", cfg.Backend, s.options.Provisioner)
	backends := map[string]delivery.Setup{"": top}
	for _, name := range slices.Sorted(maps.Keys(cfg.Products)) {
		setup, failure := s.newBackend("products."+name+".backend", cfg.Products[name].Backend, s.options.Provisioners[name])
		backends[name], err = setup, errors.Join(err, failure)
		s.metrics.AddProduct(name)
	}
	for _, name := range slices.Sorted(maps.Keys(s.options.Provisioners)) {
		if _, known := cfg.Products[name]; !known {
			err = errors.Join(err, fmt.Errorf("there is a Provisioner for the product %q, which the settings' products lack", name))
		}
	}
	return backends, err
}

func (s *Service) newBackend(setting string, given *config.Backend, own backend.Provisioner) (setup delivery.Setup, err error) {
	setup = delivery.Setup{Provisioner: backend.Manual{}, Timeout: config.NewBackend("").Timeout}
	if given != nil {
		setup.Timeout, setup.HoldRefusals = given.Timeout, given.Refusals == "hold"
	}
	switch {
	case own != nil:
		setup.Provisioner = own
	case given == nil:
	case given.Workflow != nil:
		setup.Workflow = &delegate.Workflow{Type: given.Workflow.Type, TaskQueue: given.Workflow.TaskQueue}
		if address := given.Workflow.CodecURL; !address.IsZero() {
			setup.Workflow.Codec = &delegate.Codec{URL: address.Reveal(), Namespace: s.started.Temporal.Namespace}
		}
	default:
		setup.Provisioner, err = s.newWebhook(setting, given)
	}
	return setup, err
}

func (s *Service) newWebhook(setting string, given *config.Backend) (backend.Provisioner, error) {
	secure, err := web.ClientTLS(given.TLS.CAFile, given.TLS.CertFile, given.TLS.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("%s.tls: %w", setting, err)
	}
	// New connections at each reload, as the files may have changed. The old ones close once they are idle.
	webhook := backend.WebhookConfig{
		URL: given.URL, Headers: map[string]string{}, Lenient: given.Lenient,
		Transport: web.NewTransport(s.started.Worker.Concurrency, secure),
	}
	for name, value := range given.Headers {
		webhook.Headers[name] = value.Reveal()
	}
	for _, secret := range given.Secrets {
		webhook.Secrets = append(webhook.Secrets, secret.Reveal())
	}
	return backend.NewWebhook(webhook)
}

// byHand tells, by product, where there is no backend, so that people complete the orders.
func byHand(backends map[string]delivery.Setup) map[string]bool {
	manual := map[string]bool{}
	for product, setup := range backends {
		_, isManual := setup.Provisioner.(backend.Manual)
		manual[product] = isManual && setup.Workflow == nil
	}
	return manual
}

// warnOfUnlistedOffers names the offers that subscriptions hold and the settings lack.
func (s *Service) warnOfUnlistedOffers(ctx context.Context) error {
	held, err := s.store.Tables().UnlistedOffers(ctx, s.settings.Load().Offers)
	for _, id := range slices.Sorted(maps.Keys(held)) {
		s.log.Warn("Subscriptions hold an offer that the settings do not list: add it, with retired: true if it is no longer sold", "offer_id", id, "subscriptions", held[id])
	}
	return err
}
