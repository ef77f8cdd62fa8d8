package api

import (
	"context"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/models"
)

func (s *Server) start(c *gin.Context) {
	order, err := readBody(c).order()
	c.Set(orderKey, order)
	if err != nil {
		fail(c, err)
		return
	}
	order.Location = c.GetString(callerKey)
	receipt, err := s.Store.Start(c.Request.Context(), order, s.request(c, models.Activate, order.Plan.OfferID))
	s.answer(c, receipt, err)
}

func (s *Server) update(c *gin.Context) {
	body := readBody(c)
	plan := body.plan()
	if err := body.err(); err != nil {
		fail(c, err)
		return
	}
	receipt, err := s.Store.Modify(c.Request.Context(), c.GetString(callerKey), subscriptionID(c), plan, s.request(c, models.Modify, plan.OfferID))
	s.answer(c, receipt, err)
}

func (s *Server) cease(c *gin.Context) {
	receipt, err := s.Store.Cease(c.Request.Context(), c.GetString(callerKey), subscriptionID(c), s.request(c, models.Cease, ""))
	s.answer(c, receipt, err)
}

func (s *Server) request(c *gin.Context, kind models.Kind, offerID string) models.Request {
	settings := s.Settings()
	request := models.Request{
		ID: c.GetString(requestIDKey), Trace: c.GetString(traceKey), SyncWait: settings.SyncWait, DuplicateWindow: settings.DuplicateWindow, Catalogue: settings.Catalogue,
	}
	if request.SyncWait > 0 && !s.worthWaiting(c, settings, kind, offerID) {
		request.SyncWait = 0
	}
	return request
}

func (s *Server) worthWaiting(c *gin.Context, settings *Settings, kind models.Kind, offerID string) bool {
	if s.WorthWaitingFor == nil {
		return s.WorthWaiting == nil || s.WorthWaiting(settings.SyncWait, kind == models.Cease)
	}
	if kind == models.Cease && len(settings.Products.Names) > 0 { // Its request names no offer.
		subscription, err := s.Store.Subscription(c.Request.Context(), c.Param("id"))
		if err != nil {
			return false
		}
		offerID = subscription.Plan.OfferID
	}
	return s.WorthWaitingFor(offerID, settings.SyncWait, kind == models.Cease)
}

// answer tells GPM of an order that is committed, once it has finished or GPM has waited long enough.
func (s *Server) answer(c *gin.Context, receipt models.Receipt, err error) {
	if err == nil {
		c.Set(subscriptionKey, receipt.SubscriptionID)
		c.Set(operationKey, receipt.OperationID)
		c.Set(takenKey, true)
		ctx, stopWaiting := context.WithCancel(c.Request.Context())
		defer stopWaiting()
		defer context.AfterFunc(s.Serving, stopWaiting)()
		// A failure here is a 503, never a 201: the workflow may have chosen 200, which no report follows.
		receipt, err = s.Store.AwaitAnswer(ctx, receipt)
	}
	success := struct {
		SubscriptionID string            `json:"subscription_id"`
		Attributes     map[string]string `json:"attributes"`
	}{receipt.SubscriptionID, orEmpty(receipt.Attributes)}

	switch {
	case err != nil:
		fail(c, err)
	case receipt.Answer == models.AnswerRefused:
		refuse(c, http.StatusUnprocessableEntity, receipt.Refusal.Reason, receipt.Refusal.Details)
		c.Set(takenKey, false)
		c.Set(refusalKey, access.Viewer.Text(receipt.Refusal.Reason, &models.Subscription{Attributes: receipt.Attributes}))
	case receipt.Answer == models.AnswerDone:
		c.JSON(http.StatusOK, success)
	default:
		c.JSON(http.StatusCreated, success)
	}
}

// subscriptionID reads the id in the path, and notes it for the log.
func subscriptionID(c *gin.Context) string {
	c.Set(subscriptionKey, models.NormalID(models.Excerpt(c.Param("id"))))
	return c.Param("id")
}

func (b *body) order() (models.Order, error) {
	order := models.Order{Market: strings.ToUpper(b.value("market")), BusinessID: b.value("business_id"), Plan: b.plan()}
	isLetters := strings.Trim(order.Market, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == ""
	if b.problems["market"] == "" && (len(order.Market) != 2 || !isLetters) {
		b.problems["market"] = "must be a country code of two letters"
	}
	// GPM's guide describes company_key, and its example sends customer_key.
	keyName := "company_key"
	if b.text(keyName) == "" && b.field("customer_key") != nil {
		keyName = "customer_key"
	}
	order.CompanyKey = b.value(keyName)
	return order, b.err()
}

func (b *body) plan() models.Plan {
	return models.NewPlan(b.value("offer_id"), models.Items{
		Capabilities: b.list("capabilities"), Outlets: b.list("outlets"), Gateways: b.list("gateways"),
	})
}
