package api

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/db/calls"
	"github.com/gpmbridge/gpmbridge/internal/db/histories"
	"github.com/gpmbridge/gpmbridge/internal/engine/backendevent"
	"github.com/gpmbridge/gpmbridge/models"
)

func (s *Server) showOperation(c *gin.Context) {
	subscription, call, err := s.callFor(c.Request.Context(), c.Param("id"))
	if err != nil {
		fail(c, err)
		return
	}
	c.Set(subscriptionKey, subscription.ID)
	s.Calls.Await(call.Operation.ID)
	sent, err := calls.SentEvent(c.Request.Context(), s.Store.Tables(), &call.Operation)
	if err != nil {
		fail(c, err)
		return
	}
	var event backendevent.Envelope
	rebuilt := json.Unmarshal(sent, &event) != nil
	if rebuilt {
		event = backendevent.Wrap(backendevent.For(subscription, call, productsOf(c).Of(subscription.Plan.OfferID)))
	}
	role := roleOf(c)
	noteAttributes(c, subscription.ID, event.Data.Subscription.Attributes)
	event.Data.Subscription.Attributes, event.Data.Reason = role.Attributes(event.Data.Subscription.Attributes), role.Text(event.Data.Reason, subscription)
	// As one of its open operations, it is redacted with the rest.
	subscription.Open = []*models.Operation{&call.Operation}
	c.JSON(http.StatusOK, struct {
		operationView
		SubscriptionID string                `json:"subscription_id"`
		Event          backendevent.Envelope `json:"event"`
		// Rebuilt means that the log of calls does not have the event, so it has today's attributes.
		Rebuilt bool `json:"event_rebuilt"`
	}{operationViewOf(role.Subscription(subscription).Open[0]), subscription.GPMID(), event, rebuilt})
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
