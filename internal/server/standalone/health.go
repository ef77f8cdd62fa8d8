package standalone

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/engine/embedded"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
)

const (
	checkEvery   = 5 * time.Second
	checkTimeout = 10 * time.Second
	// maxFailedChecks in a row take a minute or more. They stand for damage that SQLite cannot see, such as a missing row.
	maxFailedChecks = 12
	// inspectEvery is the least time between two readings of the whole file.
	inspectEvery = time.Minute
)

// health is what the checks have found since the server started.
type health struct {
	failedChecks int
	inspectedAt  time.Time
}

func (s *supervisor) Job() jobs.Job {
	return jobs.Job{Name: "embedded_temporal", Every: jobs.Every(checkEvery), Run: s.check}
}

func (s *supervisor) check(ctx context.Context) error {
	if cause, damage := s.findCause(ctx); cause != "" {
		return s.rebuild(ctx, cause, damage)
	}
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	err := s.server.Check(ctx)
	if s.health.failedChecks++; err == nil {
		s.health.failedChecks = 0
	}
	if err = errors.Join(err, s.folder.claim(ctx), s.folder.rehearseWrite()); err != nil {
		s.up.Set(0)
		return err
	}
	s.up.Set(1)
	return nil
}

// findCause returns why the running server's data must be rebuilt, or "".
func (s *supervisor) findCause(ctx context.Context) (embedded.Cause, error) {
	switch named, err := os.Stat(s.folder.database()); {
	case s.server == nil || err != nil || !os.SameFile(named, s.opened):
		return embedded.Missing, err
	case s.folder.size() > embedded.MaxBytes:
		return embedded.TooLarge, nil
	case s.health.failedChecks >= maxFailedChecks:
		return embedded.Damaged, errors.New("the server has long failed its checks")
	case time.Since(s.health.inspectedAt) > inspectEvery && s.serverLog.hasErrors.Swap(false):
		s.health.inspectedAt = time.Now()
		if err := s.folder.verify(ctx); err != nil {
			return embedded.Damaged, err
		}
	}
	return "", nil
}
