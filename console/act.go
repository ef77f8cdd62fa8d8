package console

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/engine/operator"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// outcomeWait is how long a button waits for the work, so that the next page can show how it went.
	outcomeWait = 1500 * time.Millisecond
	outcomePoll = 50 * time.Millisecond
)

func (c *console) act(v *visit, action access.Action) error {
	request := operator.Request{
		Action: action, Input: access.Input{Actor: v.operator, Reason: v.PostFormValue("reason"), Catalogue: v.Catalogue}, SubscriptionID: v.PathValue("id"),
	}
	if action.OnOperation {
		request.OperationID = cmp.Or(v.PostFormValue("operation"), "none")
	}
	var done operator.Done
	var err error
	if request.When, err = v.readTiming(); err == nil {
		request.Attributes, request.Remove, err = parseAttributes(v.PostFormValue("attributes"))
	}
	if err == nil {
		done, err = operator.Perform(v.Context(), c.Store, request)
	}
	if p := explain(err); p != nil && p.status != http.StatusNotFound {
		return c.showSubscription(v, p.status, subscriptionPage{Complaint: p.text})
	} else if err != nil {
		return err
	}
	if action.Name == access.Erase {
		c.Audit.Record(v.entry(access.Erase, done.ID, ""))
	}
	if !request.When.At.IsZero() {
		return v.redirect(pathOf(done.ID) + "?done=scheduled")
	}
	c.awaitOutcome(v.Context(), done.ID)
	return v.redirect(pathOf(done.ID) + "?done=" + formName(action))
}

// parseAttributes reads lines of name=value, and of -name for one to remove. Its error does not quote them, as they may be secrets.
func parseAttributes(text string) (attributes map[string]string, remove []string, err error) {
	attributes = map[string]string{}
	for i, line := range strings.Split(text, "\n") {
		name, value, found := strings.Cut(line, "=")
		switch name = strings.TrimSpace(name); {
		case found && name != "":
			attributes[name] = strings.TrimSpace(value)
		case len(name) > 1 && name[0] == '-':
			remove = append(remove, name[1:])
		case found || name != "":
			return nil, nil, models.FieldErrors{"attributes": fmt.Sprintf("line %d is not name=value, so nothing was changed", i+1)}
		}
	}
	return attributes, remove, nil
}

func (c *console) awaitOutcome(ctx context.Context, id string) {
	for deadline := time.Now().Add(outcomeWait); time.Now().Before(deadline); time.Sleep(outcomePoll) {
		s, err := c.Store.Subscription(ctx, id)
		if err != nil || s.Step == (models.Step{}) && s.Progress().Report == 0 {
			return
		}
	}
}
