package bridge

import (
	"context"
	"time"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/data/erasure"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
)

// useKeys fails, and leaves the keys as they were, if the database has attributes that these cannot decrypt.
func (s *Service) useKeys(encryptionKeys []config.Secret) error {
	keys := make([]string, len(encryptionKeys))
	for i, key := range encryptionKeys {
		keys[i] = key.Reveal()
	}
	return s.store.UseKeys(context.Background(), keys)
}

func (s *Service) erasureJob() jobs.Job {
	eraser := &erasure.Eraser{
		Store: s.store, DeleteWorkflows: s.temporal.DeleteWorkflows,
		After: func() time.Duration { return s.settings.Load().Lifecycle.EraseAfter },
	}
	return eraser.Job()
}
