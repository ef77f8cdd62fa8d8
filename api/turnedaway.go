package api

import (
	"errors"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/history/turnedaway"
	"github.com/gpmbridge/gpmbridge/models"
)

// What a request that is being turned away leaves for the record.
const (
	bodyKey    = "body"
	refusalKey = "refusal"
	// takenKey means that the order is stored and will be carried out, whatever GPM is answered.
	takenKey = "taken"
)

// noteIfTurnedAway records an order that GPM's realm signed, and that was not taken. Whoever has no such token leaves no record.
func (s *Server) noteIfTurnedAway(c *gin.Context) {
	c.Next()
	refusal, refused := c.Get(refusalKey)
	if !refused || s.TurnedAway == nil || c.GetBool(takenKey) {
		return
	}
	var cause error
	if last := c.Errors.Last(); last != nil {
		cause = last.Err
	}
	order := turnedaway.Order{
		Stranger: errors.Is(cause, gpm.ErrUnknownCaller), RequestID: c.GetString(requestIDKey), Location: c.GetString(callerKey),
		Kind:   orderKinds[c.Request.Method],
		Status: c.Writer.Status(), Reason: refusal.(string),
	}
	if order.Location == "" && !order.Stranger {
		return
	}
	if order.SubscriptionID = c.GetString(subscriptionKey); order.SubscriptionID == "" {
		order.SubscriptionID = models.NormalID(c.Param("id"))
	}
	body := bodySoFar(c)
	order.Remedy = remedy(order.Status, cause, body.err() == nil)
	said, _ := body.order() // What else is wrong with it is beside the point.
	order.Market, order.BusinessID, order.CompanyKey, order.OfferID = said.Market, said.BusinessID, said.CompanyKey, said.Plan.OfferID
	s.TurnedAway.Note(order, said.Plan.MIDs())
	// Neither strangers nor a service that is overloaded get to hurry the database.
	if !order.Stranger && order.Status < http.StatusInternalServerError {
		s.TurnedAway.Await()
	}
}

// bodySoFar is the body as its handler read it. One that was refused before its handler is read only if it is small.
func bodySoFar(c *gin.Context) *body {
	if read, ok := c.Get(bodyKey); ok {
		return read.(*body)
	}
	if length := c.Request.ContentLength; length <= 0 || length > 16<<10 || !readBriefly(c) {
		return parseBody(nil)
	}
	return readBody(c)
}

// remedy goes by wellFormed to tell what the vendor does not sell from what is malformed.
func remedy(status int, cause error, wellFormed bool) string {
	fields, _ := errors.AsType[models.FieldErrors](cause)
	_, conflict := errors.AsType[*models.ConflictError](cause)
	const again = " Then the merchant, or Global Payments, must place the order again."
	switch {
	case status == http.StatusForbidden:
		return "If this client is Global Payments', add it to callers in the settings, and reload them." + again + " If it is not, nothing needs doing."
	case wellFormed && (fields["offer_id"] != "" || fields["capabilities"] != ""):
		return "If you sell this, add it under offers in the settings, and reload them." + again
	case status == http.StatusBadRequest:
		return "Give Global Payments the RequestID and the reason, since only they can correct the request."
	case status == http.StatusNotFound:
		return "GPM has a subscription that is not here, or not in that market. Compare with gpmbridge merchant subscriptions, and give Global Payments the RequestID."
	case conflict:
		return "The subscription's status did not allow it. If GPM shows another status, run gpmbridge reconcile. After a cease the merchant must order anew."
	case status == http.StatusUnprocessableEntity:
		return "Your own side refused it. Deal with the reason that it gave." + again
	}
	return "The service could not take orders just then. Look for the subscription, as GPM may have tried again. If there is none, give Global Payments the RequestID."
}

func (s *Server) turnedAway(c *gin.Context) {
	problems := models.FieldErrors{}
	limit := pageSize(c, problems)
	if len(problems) > 0 {
		fail(c, problems)
		return
	}
	orders, next, err := turnedaway.List(c.Request.Context(), s.Store.Tables(), c.Query("search"), c.Query("cursor"), limit)
	if err != nil {
		fail(c, err)
		return
	}
	c.JSON(http.StatusOK, newPage(orders, next))
}
