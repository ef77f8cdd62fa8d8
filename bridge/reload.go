package bridge

import (
	"context"
	"errors"
	"maps"
	"regexp"
	"slices"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/engine/embedded"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
)

// Reload puts in force the settings that load gives, without dropping a request.
// If they cannot be loaded or are not valid, the old ones stay, and the log and the error say why.
// Even then, an admin token that they no longer have is revoked.
func (s *Service) Reload(load func() (*config.Config, error)) error {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	cfg, err := load()
	if err == nil {
		revoked := s.revoked
		s.revoked = nil
		if err = s.reload(cfg); err != nil {
			s.revoked = revoked
			s.revokeRemovedTokens(cfg)
		}
	}
	s.metrics.Reloads.WithLabelValues(metrics.Outcome(err)).Inc()
	s.afterReload(err)
	if err != nil {
		s.log.Error("The settings were not reloaded, and the old ones stay in force", "error", err)
		return err
	}
	if err := s.warnOfUnlistedOffers(context.Background()); err != nil {
		s.log.Warn("The offers that subscriptions hold could not be compared with the settings", "error", err)
	}
	s.log.Info("Reloaded the settings")
	s.warnOfRestart(cfg)
	return nil
}

func (s *Service) warnOfRestart(cfg *config.Config) {
	if names := needRestart(s.started, cfg); len(names) > 0 {
		s.log.Warn("Some changes take effect only at the next start", "settings", names)
	}
}

func (s *Service) reload(cfg *config.Config) error {
	if err := cfg.CheckService(); err != nil {
		return err
	}
	if s.embedded != nil {
		if err := embedded.Check(cfg); err != nil {
			return err
		}
	}
	switch was := s.started; {
	case cfg.GPM.Environment != was.GPM.Environment:
		// The database stays the same, and a test token must never touch live data.
		return errors.New("gpm.environment cannot change while the service runs")
	case (cfg.TLS.CertFile == "") != (was.TLS.CertFile == ""), (cfg.Admin.TLS.CertFile == "") != (was.Admin.TLS.CertFile == ""):
		return errors.New("turning a listener's TLS on or off needs a restart")
	}
	return s.apply(cfg)
}

// revokeRemovedTokens keeps a mistake elsewhere in the settings from leaving a leaked token in force.
func (s *Service) revokeRemovedTokens(refused *config.Config) {
	if len(refused.Admin.Tokens) == 0 {
		return // The file is more likely half written, or the wrong one.
	}
	if s.revoked == nil {
		s.revoked = map[string]bool{}
	}
	next := *s.settings.Load()
	next.api.AdminTokens = maps.Clone(next.api.AdminTokens)
	for name := range next.api.AdminTokens {
		if _, kept := refused.Admin.Tokens[name]; !kept {
			delete(next.api.AdminTokens, name)
			s.revoked[name] = true
			s.log.Warn("A token was revoked, though the other settings were refused", "token", name)
		}
	}
	s.settings.Store(&next)
	s.reviewSessions()
}

func (s *Service) currentDatabase() string {
	if now := s.settings.Load(); now != nil && withoutCredentials(now.Database) == withoutCredentials(s.started.Database) {
		return now.CurrentDatabase().Reveal()
	}
	return s.started.CurrentDatabase().Reveal()
}

var credentials = regexp.MustCompile(`://[^/]*@|\b(user|password)=[^&]*`)

func withoutCredentials(database config.Secret) string {
	return credentials.ReplaceAllString(database.Reveal(), "")
}

func needRestart(was, now *config.Config) []string {
	changed := map[string]bool{
		"listen":              was.Listen != now.Listen,
		"admin.listen":        was.Admin.Listen != now.Admin.Listen,
		"metrics_listen":      was.MetricsListen != now.MetricsListen,
		"database":            withoutCredentials(was.Database) != withoutCredentials(now.Database),
		"database_pool":       was.DatabasePool != now.DatabasePool,
		"temporal.address":    was.Temporal.Address != now.Temporal.Address,
		"temporal.namespace":  was.Temporal.Namespace != now.Temporal.Namespace,
		"temporal.task_queue": was.Temporal.TaskQueue != now.Temporal.TaskQueue,
		"temporal.tls":        was.Temporal.TLS != now.Temporal.TLS,
		"temporal.api_key":    was.Temporal.APIKey.IsZero() != now.Temporal.APIKey.IsZero(),
		"worker.concurrency":  was.Worker != now.Worker,
		"log.format":          was.Log.Format != now.Log.Format,
	}
	maps.DeleteFunc(changed, func(_ string, differs bool) bool { return !differs })
	return slices.Sorted(maps.Keys(changed))
}
