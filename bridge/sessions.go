package bridge

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/auth/sessionproof"
	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/db/sessions"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
	"github.com/gpmbridge/gpmbridge/models"
)

// sessionReviews are versions of the settings that the stored sessions have yet to be held against.
// Each one counts, even if the next has come: a session must not come back with its token or its group.
type sessionReviews struct {
	mu      sync.Mutex
	pending []sessionReview
}

type sessionReview struct {
	logins sessionproof.Logins
	length time.Duration
	at     time.Time
}

// reviewSessions ends those that the settings in force no longer allow. If the database is away, its job does so later.
func (s *Service) reviewSessions() {
	if s.options.Role == WorkerOnly {
		return // Its settings need have no tokens.
	}
	now := s.settings.Load()
	s.reviews.mu.Lock()
	s.reviews.pending = append(s.reviews.pending, sessionReview{
		logins: sessionproof.Logins{Tokens: now.api.AdminTokens, Roles: now.api.AdminRoles, Company: now.companyLogin}, length: now.sessionLength(), at: time.Now(),
	})
	s.reviews.mu.Unlock()
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = s.finishReviews(ctx) // The job tries again, and reports a failure that lasts.
}

func (s *settings) sessionLength() time.Duration {
	return cmp.Or(s.Admin.SessionLength, config.Default().Admin.SessionLength)
}

func (s *Service) sessionsJob() jobs.Job {
	return jobs.Job{Name: "sessions", Every: jobs.Every(time.Second), Run: s.finishReviews}
}

func (s *Service) finishReviews(ctx context.Context) error {
	s.reviews.mu.Lock()
	defer s.reviews.mu.Unlock()
	for ; len(s.reviews.pending) > 0; s.reviews.pending = s.reviews.pending[1:] {
		stored, err := sessions.List(ctx, s.store.Tables(), "")
		for i := 0; i < len(stored) && err == nil; i++ {
			err = s.review(ctx, s.reviews.pending[0], stored[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) review(ctx context.Context, r sessionReview, session sessions.Session) error {
	switch end := session.StartedAt.Add(r.length); {
	case session.StartedAt.After(r.at):
	case r.logins.Role(sessionproof.Claim{SessionID: session.ID, Actor: session.Actor, Login: session.Login, Proof: session.Proof}) == "":
		if err := sessions.End(ctx, s.store.Tables(), session); err != nil {
			return err
		}
		s.records.audit.Note(audit.Entry{Actor: models.ActorBridge, Via: audit.Service, Action: audit.EndSessions, Detail: "1 of " + session.Actor + ", whose token or group the settings no longer have"})
	case end.Before(session.ExpiresAt):
		return sessions.Shorten(ctx, s.store.Tables(), session.ID, end)
	}
	return nil
}
