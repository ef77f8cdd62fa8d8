package bridge

import (
	"context"
	"errors"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/engine/embedded"
)

// startEmbedded comes before the database is opened, so that a second process in the same folder changes nothing.
func (s *Service) startEmbedded(ctx context.Context, cfg *config.Config) (err error) {
	if s.options.Embedded == nil {
		return nil
	}
	if s.options.Role != Everything {
		return errors.New("gpmbridge-standalone is one process, whose Temporal no other can use: run serve without --no-worker, and no worker")
	}
	if err := embedded.Check(cfg); err != nil {
		return err
	}
	if embedded.IgnoresSettings(cfg.Temporal) {
		s.log.Warn(embedded.IgnoredSettings)
	}
	s.embedded, err = s.options.Embedded(ctx, s.log, s.metrics.Registry)
	return err
}

// temporalSettings are those in force. A reload changes neither the server nor the namespace.
func (s *Service) temporalSettings() config.Temporal {
	now := s.settings.Load().Temporal
	if s.embedded != nil {
		return embedded.Settings(now, s.embedded.Port())
	}
	now.Namespace = s.started.Temporal.Namespace
	return now
}
