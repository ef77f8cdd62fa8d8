package bridge

import (
	"context"
	"time"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/data/erasure"
)

// useKeys fails, and leaves the keys as they were, if the database has attributes that these cannot decrypt.
func (s *Service) useKeys(encryptionKeys []config.Secret) error {
	keys := make([]string, len(encryptionKeys))
	for i, key := range encryptionKeys {
		keys[i] = key.Reveal()
	}
	return s.store.UseKeys(context.Background(), keys)
}

func (s *Service) keepErasing(ctx context.Context) {
	eraser := &erasure.Eraser{
		Store: s.store, DeleteWorkflows: s.temporal.DeleteWorkflows, Log: s.log,
		After: func() time.Duration { return s.settings.Load().Lifecycle.EraseAfter },
	}
	eraser.Run(ctx)
}
