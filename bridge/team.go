package bridge

import (
	"cmp"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/auth/companylogin"
	"github.com/gpmbridge/gpmbridge/internal/notify/notices"
)

func (s *Service) noticeSettings() notices.Settings {
	now := s.settings.Load()
	return notices.Settings{
		Receivers: now.receivers, ConsoleURL: s.consoleURL(now.Config), Environment: string(now.GPM.Environment),
		Products: now.api.Products, ByHand: now.byHand, RetryMax: now.Lifecycle.RetryMax,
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
