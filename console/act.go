package console

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// outcomePatience is how long a button waits for the work, so that the next page can show how it went.
	outcomePatience = 1500 * time.Millisecond
	outcomePoll     = 50 * time.Millisecond
)

func (c *console) act(v *visit, name string) error {
	s, err := c.apply(v, name)
	if p := explain(err); p != nil && p.status != http.StatusNotFound {
		return c.showSubscription(v, p.status, subscriptionPage{Complaint: p.text})
	} else if err != nil {
		return err
	}
	c.awaitOutcome(v.Context(), s.ID)
	return v.redirect(pathOf(s.ID) + "?done=" + name)
}

func (c *console) apply(v *visit, name string) (*models.Subscription, error) {
	id, reason := v.PathValue("id"), v.PostFormValue("reason")
	if isDecision(name) {
		return c.Store.UpdateOperation(v.Context(), v.PostFormValue("operation"), func(l *models.Ledger, op *models.Operation) error {
			switch {
			case l.ID != models.NormalID(id):
				return models.ErrNotFound
			case name == "approve":
				return l.Approve(v.operator, op)
			case name == "reject":
				return l.Reject(v.operator, op, models.Refusal{Reason: reason})
			}
			attributes, err := parseAttributes(v.PostFormValue("attributes"))
			if err != nil {
				return err
			}
			return l.Complete(v.operator, op, attributes)
		})
	}
	if name == "erase" {
		return c.Store.Erase(v.Context(), id, v.operator)
	}
	return c.Store.Update(v.Context(), id, func(l *models.Ledger) error {
		switch name {
		case "retry":
			return l.Retry(v.operator)
		case "dismiss":
			return l.Dismiss(v.operator)
		case "resend":
			return l.Resend(v.operator)
		case setAttributes:
			attributes, err := parseAttributes(v.PostFormValue("attributes"))
			if err != nil {
				return err
			}
			return l.SetAttributes(v.operator, attributes)
		}
		_, err := l.Ask(v.operator, models.Kind(name), reason, v.Catalogue)
		return err
	})
}

// parseAttributes reads lines of name=value. Its error does not quote them, as they may be secrets.
func parseAttributes(text string) (map[string]string, error) {
	attributes := map[string]string{}
	for i, line := range strings.Split(text, "\n") {
		name, value, found := strings.Cut(line, "=")
		switch name = strings.TrimSpace(name); {
		case found && name != "":
			attributes[name] = strings.TrimSpace(value)
		case found || name != "":
			return nil, models.FieldErrors{"attributes": fmt.Sprintf("line %d is not name=value, so nothing was changed", i+1)}
		}
	}
	return attributes, nil
}

func (c *console) awaitOutcome(ctx context.Context, id string) {
	for deadline := time.Now().Add(outcomePatience); time.Now().Before(deadline); time.Sleep(outcomePoll) {
		s, err := c.Store.Subscription(ctx, id)
		if err != nil || s.Step == (models.Step{}) && s.Progress().Report == 0 {
			return
		}
	}
}
