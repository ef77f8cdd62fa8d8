package api

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/data/many"
	"github.com/gpmbridge/gpmbridge/models"
)

// actOnMany refuses every input that it does not know, whatever admin.strict says: a filter that went unread would mean everybody.
func (s *Server) actOnMany(action access.Action) gin.HandlerFunc {
	known := describedInputs()[action.RightForMany()]
	return func(c *gin.Context) {
		body := readBody(c)
		if ignored := known.ignored(c.Request.URL.RawQuery, body); len(ignored) > 0 {
			fail(c, ignored)
			return
		}
		m := many.Request{
			Action: action, Input: access.Input{Actor: c.GetString(callerKey), Catalogue: s.Settings().Catalogue},
			Names: body.list("ids"), All: body.flag("all"), DryRun: body.flag("dry_run"), Filter: s.readFilter(c.Query, body.problems),
		}
		for name := range c.Request.URL.Query() {
			if c.Query(name) == "" {
				body.problems[name] = "is empty"
			} else if !m.All && name != "market" && name != "product" && name != "offer_id" {
				body.problems[name] = "goes only with all: a list takes offer_id, product and market"
			}
		}
		if m.All == (body.field("ids") != nil) {
			body.problems["ids"] = "must be given, or else all, but not both"
		}
		if err := s.readInput(c, action, &m.Input); err != nil {
			fail(c, err)
			return
		}
		answerLongWork(c, func(ctx context.Context) (any, error) {
			// Unlike a retry, this stops when its caller does.
			ctx, stop := context.WithCancel(ctx)
			defer stop()
			defer context.AfterFunc(c.Request.Context(), stop)()
			report, err := many.Perform(ctx, s.Store, m)
			c.Set(detailKey, fmt.Sprintf("%s %d subscriptions, dry_run=%t", m.Name, report.Accepted, m.DryRun))
			return report, err
		})
	}
}

func (b *body) flag(name string) (set bool) {
	if value := b.field(name); value != nil && json.Unmarshal(value, &set) != nil {
		b.problems[name] = "must be true or false"
	}
	return set
}

// readTiming takes an at that is there but empty for a mistake, and never for now.
func (s *Server) readTiming(c *gin.Context, b *body) (when models.Timing) {
	when.At, when.Until = s.readTime("at", b.text("at"), b.problems), s.readTime("until", b.text("until"), b.problems)
	for name := range b.fields {
		if name := models.NormalID(name); name == "at" && when.At.IsZero() || name == "until" && when.Until.IsZero() && b.field(name) != nil {
			b.problems[name] = cmp.Or(b.problems[name], "is not a time: give one, or leave the field out")
		}
	}
	for _, name := range []string{"at", "until"} {
		if _, given := c.GetQuery(name); given {
			b.problems[name] = "belongs in the body, not in the query"
		}
	}
	return when
}
