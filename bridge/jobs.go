package bridge

import (
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/engine/operator"
	"github.com/gpmbridge/gpmbridge/internal/history/companies"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
)

// jobs lists what the service does in the background, apart from the relay.
func (s *Service) jobs() []jobs.Job {
	names := &companies.Fetcher{Store: s.store, Log: s.log, GPM: func() map[gpm.Location]*gpm.Client { return s.settings.Load().api.GPM }}
	all := []jobs.Job{
		s.traffic.Job(),
		operator.ScheduleJob(s.store, s.products),
		names.Job(),
		s.turnedAway.WriteJob(),
		s.records.calls.Job(),
		s.records.audit.Job(),
		s.sessionsJob(),
		s.expiryJob(),
		s.erasureJob(),
		s.notifier.WatchJob(),
		s.notifier.DeliveryJob(),
	}
	if s.options.WatchFiles {
		all = append(all, s.filesJob())
	}
	if s.embedded != nil {
		all = append(all, s.embedded.Job())
	}
	return all
}
