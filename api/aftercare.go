package api

import (
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/models"
)

func (s *Server) setAttributes(c *gin.Context) {
	body := readBody(c)
	attributes := body.strings("attributes")
	if err := body.err(); err != nil {
		fail(c, err)
		return
	}
	s.mend(func(l *models.Ledger, actor string) error { return l.SetAttributes(actor, attributes) })(c)
}

func (s *Server) erase(c *gin.Context) {
	subscription, err := s.Store.Erase(c.Request.Context(), subscriptionID(c), c.GetString(callerKey))
	showAs(c, http.StatusOK, subscription, err)
}
