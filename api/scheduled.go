package api

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/engine/operator"
	"github.com/gpmbridge/gpmbridge/internal/history/companies"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

type scheduledView struct {
	ID     string      `json:"id"`
	Action models.Kind `json:"action"`
	At     time.Time   `json:"at"`
	Reason string      `json:"reason"`
	Actor  string      `json:"actor"`
	// NeedsConfirming is set after a restore.
	NeedsConfirming bool `json:"needs_confirming,omitempty"`
}

func scheduledViewOf(s models.Scheduled) scheduledView {
	return scheduledView{s.ID, s.Action, s.At, s.Reason, s.Actor, s.Quarantined}
}

type upcomingView struct {
	scheduledView
	SubscriptionID string `json:"subscription_id"`
	BusinessID     string `json:"business_id"`
	CompanyName    string `json:"company_name"`
	OfferID        string `json:"offer_id"`
	OfferName      string `json:"offer_name,omitempty"`
	Product        string `json:"product,omitempty"`
}

func (s *Server) listScheduled(c *gin.Context) {
	problems := models.FieldErrors{}
	limit := pageSize(c, problems)
	if len(problems) > 0 {
		fail(c, problems)
		return
	}
	found, next, err := s.Store.Tables().Upcoming(c.Request.Context(), c.Query("subscription_id"), c.Query("cursor"), limit)
	owners := make([]*models.Subscription, len(found))
	for i, each := range found {
		owners[i] = each.Subscription
	}
	names, namesErr := companies.NamesOf(c.Request.Context(), s.Store.Tables(), owners...)
	if err = errors.Join(err, namesErr); err != nil {
		fail(c, err)
		return
	}
	views := make([]upcomingView, len(found))
	for i, each := range found {
		owner, offer := owners[i], productsOf(c).Catalogue[owners[i].Plan.OfferID]
		each.Reason = roleOf(c).Text(each.Reason, owner)
		views[i] = upcomingView{scheduledViewOf(each.Scheduled), owner.GPMID(), owner.BusinessID, names[i], owner.Plan.OfferID, offer.Name, offer.Product}
	}
	c.JSON(http.StatusOK, newPage(views, next))
}

// decideOnScheduled is for cancelling and confirming one.
func (s *Server) decideOnScheduled(decide func(ctx context.Context, s *store.Store, actor, id string) (*models.Subscription, error)) gin.HandlerFunc {
	return func(c *gin.Context) {
		subscription, err := decide(c.Request.Context(), s.Store, c.GetString(callerKey), c.Param("id"))
		showAs(c, http.StatusOK, subscription, err)
	}
}

func (s *Server) confirmScheduled(c *gin.Context) {
	answerLongWork(c, func(ctx context.Context) (any, error) {
		count, err := operator.ConfirmAll(ctx, s.Store, c.GetString(callerKey))
		return gin.H{"confirmed": count}, err
	})
}
