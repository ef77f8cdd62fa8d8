package api

import (
	"context"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/internal/db/histories"
	"github.com/gpmbridge/gpmbridge/internal/engine/backendevent"
	"github.com/gpmbridge/gpmbridge/models"
)

// eventView is what a webhook for the operation carries.
type eventView struct {
	Type      string        `json:"type"`
	Timestamp time.Time     `json:"timestamp"`
	Data      backend.Event `json:"data"`
}

func (s *Server) showOperation(c *gin.Context) {
	subscription, call, err := s.callFor(c.Request.Context(), c.Param("id"))
	if err != nil {
		fail(c, err)
		return
	}
	c.Set(subscriptionKey, subscription.ID)
	// As one of its open operations, it is redacted with the rest.
	subscription.Open = []*models.Operation{&call.Operation}
	subscription = roleOf(c).Subscription(subscription)
	event := backendevent.For(subscription, call)
	c.JSON(http.StatusOK, struct {
		operationView
		SubscriptionID string    `json:"subscription_id"`
		Event          eventView `json:"event"`
	}{
		operationViewOf(subscription.Open[0]), subscription.GPMID(),
		eventView{"subscription." + string(event.Kind), event.AcceptedAt.UTC().Truncate(time.Second), event},
	})
}

// callFor returns what the backend is, was or will be asked for an operation, with the operation's subscription as it is now.
func (s *Server) callFor(ctx context.Context, operationID string) (*models.Subscription, *models.Call, error) {
	op, err := s.Store.Operation(ctx, operationID)
	if err != nil {
		return nil, nil, err
	}
	subscription, err := s.Store.Subscription(ctx, op.SubscriptionID)
	if err != nil {
		return nil, nil, err
	}
	inForce, err := histories.PlanWhenEnded(ctx, s.Store.Tables(), op, subscription.Plan)
	return subscription, op.Against(inForce), err
}
