package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gpmbridge/gpmbridge/models"
)

// A telling is something that GPM was told.
type telling struct {
	Words string
	At    time.Time
}

// lastTold is the newer of the last report and the last answer to an order, or nil if there is neither.
func (c *console) lastTold(ctx context.Context, s *models.Subscription) (*telling, error) {
	op, err := c.Store.LastAnswered(ctx, s.ID)
	switch at := s.Report.ToldAt; {
	case errors.Is(err, models.ErrNotFound):
		return nil, nil
	case err != nil:
		return nil, err
	case at != nil && at.After(op.AcceptedAt):
		return &telling{word(s.Report.Told) + ", in a report", *at}, nil
	}
	answer := map[models.Answer]string{
		models.AnswerDone: "is done (200)", models.AnswerAccepted: "is accepted (201)", models.AnswerRefused: "is refused (422)",
	}[op.Answer]
	return &telling{fmt.Sprintf("The order to %s %s", op.Kind, answer), op.AcceptedAt}, nil
}

// whyStopped says how a subscription came to be suspended, paused or ceased, or nothing if it is none of these.
func (c *console) whyStopped(ctx context.Context, s *models.Subscription) (string, error) {
	kind, stopped := map[models.Status]models.Kind{models.Suspended: models.Suspend, models.Paused: models.Pause, models.Ceased: models.Cease}[s.Settled]
	if !stopped {
		return "", nil
	}
	op, err := c.Store.LastEnded(ctx, s.ID, kind, models.Done)
	if errors.Is(err, models.ErrNotFound) {
		op, err = c.Store.LastEnded(ctx, s.ID, models.Activate, models.Refused)
	}
	switch {
	case errors.Is(err, models.ErrNotFound):
		return "", nil
	case err != nil:
		return "", err
	case op.State == models.Refused:
		return "It never started, because the order was refused: " + op.Refusal.Reason, nil
	case op.RequestID != "":
		return "GPM ordered the cease.", nil
	}
	return fmt.Sprintf("Your side asked to %s it: %s", kind, cmp.Or(op.Reason, "no reason was given.")), nil
}
