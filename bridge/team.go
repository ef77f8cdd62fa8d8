package bridge

import (
	"cmp"
	"context"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/auth/companylogin"
	"github.com/gpmbridge/gpmbridge/internal/notify/notices"
)

// workForPeople starts what keeps the vendor's team informed. None of it is in an order's way.
func (s *Service) workForPeople(ctx context.Context, workers *sync.WaitGroup) {
	sent := promauto.With(s.metrics.Registry).NewCounterVec(prometheus.CounterOpts{
		Name: "gpmbridge_notices_total", Help: "Tries to send a notice, by the kind of receiver and the outcome: ok or error.",
	}, []string{"kind", "outcome"})
	notifier := &notices.Notifier{Store: s.store, Sent: sent, Log: s.log, Settings: s.noticeSettings}
	workers.Go(func() { notifier.Run(ctx) })
}

func (s *Service) noticeSettings() notices.Settings {
	now := s.settings.Load()
	return notices.Settings{
		Receivers: now.receivers, ConsoleURL: s.consoleURL(now.Config), Environment: string(now.GPM.Environment),
		ByHand: now.Backend == nil && s.options.Provisioner == nil, RetryMax: now.Lifecycle.RetryMax,
	}
}

func (s *Service) newCompanyLogin(cfg *config.Config) *companylogin.Login {
	if cfg.Admin.OIDC == nil {
		return nil
	}
	return companylogin.New(*cfg.Admin.OIDC, func() string { return s.consoleURL(cfg) })
}

func (s *Service) consoleURL(cfg *config.Config) string {
	return cmp.Or(cfg.Admin.ConsoleURL, cfg.Admin.URL, s.AdminURL())
}
