package bridge

import (
	"context"
	"os"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/db/calls"
	"github.com/gpmbridge/gpmbridge/internal/db/customerdata"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
	"github.com/gpmbridge/gpmbridge/internal/platform/tracing"
	"github.com/gpmbridge/gpmbridge/models"
)

// lastCallsWait is how long a stop waits for the last calls to be written down.
const lastCallsWait = 3 * time.Second

// records are what the service keeps beside the trail.
type records struct {
	calls  *calls.Recorder
	audit  *audit.Log
	tracer *tracing.Tracer
	// reloaded has expiry go by new settings at once.
	reloaded chan struct{}
}

func (s *Service) openRecords(ctx context.Context) {
	s.records = records{
		calls: calls.NewRecorder(s.store.Tables(), func() time.Duration { return s.settings.Load().Lifecycle.KeepCalls }, s.metrics.Registry),
		audit: audit.New(s.store.Tables(), s.log), reloaded: make(chan struct{}, 1),
	}
	var err error
	// The variables may be meant for every program on the machine, so they never stop the start.
	if s.records.tracer, err = tracing.FromEnvironment(ctx, s.log); err != nil {
		s.log.Warn("Tracing is off", "error", err)
	}
}

func (s *Service) closeRecords() {
	if s.records.calls == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), lastCallsWait)
	defer cancel()
	if err := s.records.calls.Flush(ctx); err != nil {
		s.log.Warn("The last calls could not be written down", "error", err)
	}
	s.records.audit.Close()
	s.records.tracer.Close()
}

func (s *Service) expiryJob() jobs.Job {
	return customerdata.ExpiryJob(s.store.Tables(), func() customerdata.Retention {
		life := s.settings.Load().Lifecycle
		return customerdata.Retention{Calls: life.KeepCalls, Audit: life.KeepAudit}
	}, s.records.reloaded)
}

func (s *Service) afterReload(refusal error) {
	host, _ := os.Hostname() // The entry does without it.
	entry := audit.Entry{Actor: models.ActorBridge, Via: audit.Service, Action: audit.Reload, Detail: "on " + host}
	if refusal != nil {
		entry.Action = audit.ReloadRefused
	}
	s.records.audit.Record(entry)
	jobs.Signal(s.records.reloaded)
}

// traceIDOf is empty for an event that is no part of a trace.
func (s *Service) traceIDOf(l *models.Ledger, event models.Event) string {
	if op := l.Operation(event.OperationID); op != nil {
		return s.records.tracer.TraceID(op.Trace, op.ID)
	}
	return ""
}
