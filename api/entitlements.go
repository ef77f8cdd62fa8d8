package api

import (
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/db/feed"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

func (s *Server) entitlements(c *gin.Context) {
	filter, problems := companyFilter(c.Query), models.FieldErrors{}
	if filter.BusinessID+filter.CompanyKey+filter.MID == "" {
		problems["business_id"] = "is missing: give it, company_key or mid"
	}
	if filter.Entitled = !readFlag("all", c.Query("all"), problems); len(problems) > 0 {
		fail(c, problems)
		return
	}
	found, settled, err := s.Store.Tables().Settled(c.Request.Context(), tables.LookUp{
		BusinessID: filter.BusinessID, CompanyKey: filter.CompanyKey, MID: filter.MID, Market: filter.Market, Entitled: filter.Entitled,
	})
	if err == nil && !settled {
		found, err = s.Store.All(c.Request.Context(), filter)
	}
	if err != nil {
		fail(c, err)
		return
	}
	c.JSON(http.StatusOK, gin.H{"items": viewsOf(c, found)})
}

func (s *Server) entitlementChanges(c *gin.Context) {
	problems := models.FieldErrors{}
	limit := pageSize(c, problems)
	if len(problems) > 0 {
		fail(c, problems)
		return
	}
	changes, err := feed.ReadChanges(c.Request.Context(), s.Store.Tables(), productsOf(c), c.Query("cursor"), limit)
	if err != nil {
		fail(c, err)
		return
	}
	c.JSON(http.StatusOK, gin.H{"items": viewsOf(c, changes.Items), "next": changes.Next, "more": changes.More, "reset": changes.Reset})
}
