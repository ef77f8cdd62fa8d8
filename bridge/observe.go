package bridge

import (
	"cmp"
	"context"
	"log/slog"
	"os"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/sso"
)

func (s *Service) newLog(settings config.Log) *slog.Logger {
	options := &slog.HandlerOptions{Level: &s.logLevel}
	switch {
	case s.options.Log != nil:
		return s.options.Log
	case settings.Format == "text":
		return slog.New(slog.NewTextHandler(os.Stderr, options))
	}
	return slog.New(slog.NewJSONHandler(os.Stderr, options))
}

// observeCommit logs and counts what happened to a subscription.
// An event's message stays in the trail: it may quote the backend or GPM, and they may quote a secret.
func (s *Service) observeCommit(l *models.Ledger) {
	for _, event := range l.Events {
		level := slog.LevelInfo
		if event.Type == models.EventAttention && l.Attention.Since != nil {
			level = slog.LevelWarn
		} else if event.Type == models.EventAccepted && event.Actor == models.ActorGPM {
			level = slog.LevelDebug // The request's own line says as much.
		}
		attributes := []slog.Attr{
			slog.String("event", string(event.Type)), slog.String("subscription_id", l.ID), slog.String("request_id", event.RequestID),
			slog.String("actor", event.Actor), slog.String("status", string(cmp.Or(event.To, l.Status))),
		}
		if id := s.traceIDOf(l, event); id != "" {
			attributes = append(attributes, slog.String("trace_id", id))
		}
		s.log.LogAttrs(context.Background(), level, "Recorded an event", attributes...)

		if event.To != "" {
			s.metrics.Transitions.WithLabelValues(cmp.Or(string(event.From), "NONE"), string(event.To)).Inc()
		}
		if op := l.Operation(event.OperationID); event.Type == models.EventDone && op != nil {
			s.metrics.ProvisionTime.WithLabelValues(string(op.Kind)).Observe(event.At.Sub(op.AcceptedAt).Seconds())
		}
	}
}

func (s *Service) observeSignIn(result sso.Result) {
	s.metrics.SignIns.WithLabelValues(string(result.Flow), string(result.Outcome)).Inc()
	if result.Err != nil {
		s.log.Warn("A sign-in failed", "flow", result.Flow, "outcome", result.Outcome, "location", result.Location, "reference", result.Reference, "error", result.Err)
		return
	}
	s.log.Info("A user signed in", "flow", result.Flow, "location", result.Location)
}
