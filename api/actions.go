package api

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/models"
)

var errNoTemporal = errors.New("the reconciliation was not started, because Temporal cannot be reached")

// ask handles the vendor's own suspend, pause, resume and cease.
func (s *Server) ask(kind models.Kind) gin.HandlerFunc {
	return func(c *gin.Context) {
		body := readBody(c)
		reason := body.text("reason")
		if err := body.err(); err != nil {
			fail(c, err)
			return
		}
		status := http.StatusOK
		subscription, err := s.Store.Update(c.Request.Context(), subscriptionID(c), func(l *models.Ledger) error {
			underWay, err := l.Ask(c.GetString(callerKey), kind, reason, s.Settings().Catalogue)
			if underWay {
				status = http.StatusAccepted
			}
			return err
		})
		showAs(c, status, subscription, err)
	}
}

func (s *Server) mend(rule func(l *models.Ledger, actor string) error) gin.HandlerFunc {
	return func(c *gin.Context) {
		subscription, err := s.Store.Update(c.Request.Context(), subscriptionID(c), func(l *models.Ledger) error {
			return rule(l, c.GetString(callerKey))
		})
		showAs(c, http.StatusAccepted, subscription, err)
	}
}

func (s *Server) approve(c *gin.Context) {
	s.decide(c, nil, func(l *models.Ledger, op *models.Operation) error { return l.Approve(c.GetString(callerKey), op) })
}

func (s *Server) complete(c *gin.Context) {
	body := readBody(c)
	attributes := body.strings("attributes")
	s.decide(c, body.err(), func(l *models.Ledger, op *models.Operation) error {
		return l.Complete(c.GetString(callerKey), op, attributes)
	})
}

func (s *Server) reject(c *gin.Context) {
	body := readBody(c)
	refusal := models.Refusal{Reason: body.text("reason"), Details: body.strings("details")}
	s.decide(c, body.err(), func(l *models.Ledger, op *models.Operation) error {
		return l.Reject(c.GetString(callerKey), op, refusal)
	})
}

func (s *Server) decide(c *gin.Context, bodyErr error, rule func(*models.Ledger, *models.Operation) error) {
	if bodyErr != nil {
		fail(c, bodyErr)
		return
	}
	subscription, err := s.Store.UpdateOperation(c.Request.Context(), c.Param("id"), rule)
	showAs(c, http.StatusOK, subscription, err)
}

func (s *Server) reconcile(c *gin.Context) {
	if err := s.Reconcile(c.Request.Context()); err != nil {
		fail(c, fmt.Errorf("%w: %w", errNoTemporal, err))
		return
	}
	c.JSON(http.StatusAccepted, gin.H{"status": "started"})
}
