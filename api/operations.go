package api

import (
	"cmp"
	"context"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/models"
)

func (s *Server) progress(c *gin.Context) {
	body := readBody(c)
	message := body.text("message")
	if body.field("message") == nil {
		body.problems["message"] = "is missing"
	}
	if err := body.err(); err != nil {
		fail(c, err)
		return
	}
	subscription, err := s.Store.UpdateOperation(c.Request.Context(), c.Param("id"), func(l *models.Ledger, op *models.Operation) error {
		return l.NoteProgress(op, message)
	})
	showAs(c, http.StatusOK, subscription, err)
}

// retryFailing takes the list's filter from the body too: one that went unread would mean retrying everything.
func (s *Server) retryFailing(c *gin.Context) {
	body := readBody(c)
	filter := s.readFilter(func(name string) string {
		if given := body.field(name); (name == "attention" || name == "refused") && given != nil && given[0] != '"' {
			return string(given)
		}
		return cmp.Or(c.Query(name), body.text(name))
	}, body.problems)
	product, offer := body.text("product"), body.text("offer_id")
	if err := cmp.Or(body.err(), narrow(c, product, offer)); err != nil {
		fail(c, err)
		return
	}
	answerLongWork(c, func(ctx context.Context) (any, error) {
		count, err := s.Store.RetryFailing(ctx, filter, c.GetString(callerKey))
		return gin.H{"retried": count}, err
	})
}
