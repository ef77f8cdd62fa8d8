package bridge

import (
	"context"
	"errors"
	"maps"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/platform/filewatch"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
)

const (
	readFilesEvery = time.Second
	// filesSettle is how long files must stay the same, so that their writer has finished, and a certificate has its key.
	filesSettle = 3 * time.Second
	// retryFilesAfter is for a refusal that was not the files' fault. It also keeps the alert firing.
	retryFilesAfter = time.Minute
)

// filesJob takes up changes to the files that the settings name.
func (s *Service) filesJob() jobs.Job {
	var seen filewatch.Files
	var due time.Time
	return jobs.Job{Name: "files", Every: jobs.Every(readFilesEvery), Run: func(context.Context) error {
		inForce := s.settings.Load().Files()
		switch now := inForce.Reread(); {
		case !maps.Equal(now, seen):
			seen, due = now, time.Now().Add(filesSettle)
		case !maps.Equal(now, inForce) && time.Now().After(due):
			due = time.Now().Add(retryFilesAfter)
			s.reloadFiles(now)
		}
		return nil
	}}
}

func (s *Service) reloadFiles(settled filewatch.Files) {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	inForce := s.settings.Load().Config
	next, err := inForce.Reread()
	if err == nil && !maps.Equal(next.Files(), settled) {
		return // They have changed again, and must settle again.
	}
	if err = errors.Join(settled.CheckChanges(inForce.Files()), err); err == nil {
		err = s.reload(next)
	}
	s.metrics.Reloads.WithLabelValues(metrics.Outcome(err)).Inc()
	s.afterReload(err)
	changed := settled.ChangedSince(inForce.Files())
	if err != nil {
		s.log.Error("Files have changed, but cannot be used, so their old contents stay in force", "files", changed, "error", err)
		return
	}
	s.log.Info("Read the files that have changed", "files", changed)
	s.warnOfRestart(next)
}
