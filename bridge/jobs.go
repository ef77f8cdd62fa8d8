package bridge

import "github.com/gpmbridge/gpmbridge/internal/platform/jobs"

// jobs lists all that the service does in the background.
func (s *Service) jobs() []jobs.Job {
	return []jobs.Job{
		s.erasureJob(),
	}
}
