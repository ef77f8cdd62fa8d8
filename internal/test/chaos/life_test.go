package chaos

import (
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

// A market is how GPM and the vendor reach the service. Each call asks anew for an address.
type market struct {
	ctx           context.Context
	gpm           *emulator.Emulator
	public, admin func() string
}

// A life is one customer's subscription, with the model of where the accepted requests lead.
type life struct {
	market
	customer emulator.Customer
	id       string
	offerID  string
	last     func()

	status models.Status
	// outlets is nil when the last change was refused, which leaves whichever plan came through before it.
	outlets []string
	// requests counts those that may have become an operation.
	requests int64
	// unexpected lists the answers that the model rules out.
	unexpected []int
}

// send repeats an order until it gets an answer, as GPM is assumed to. With fresh, each try has a new RequestID.
func (l *life) send(call func(context.Context, emulator.Order) (emulator.Answer, error), order emulator.Order, fresh bool) emulator.Answer {
	order.CustomerKey, order.SubscriptionID, order.RequestID = l.customer.Key, l.id, uuid.NewString()
	deliver := func() emulator.Answer {
		for ; l.ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
			order.PartnerURL = l.public()
			if answer, err := call(l.ctx, order); err == nil && answer.Status < http.StatusInternalServerError {
				return answer
			}
			if fresh {
				order.RequestID = uuid.NewString()
			}
		}
		return emulator.Answer{}
	}
	l.requests++
	answer := deliver()
	if answer.Accepted() {
		l.last = func() { fresh = false; deliver() }
	} else if answer.Status != http.StatusUnprocessableEntity {
		l.unexpected = append(l.unexpected, answer.Status)
	}
	return answer
}

func (m market) start(outlet string, fresh bool) *life {
	l := &life{market: m, offerID: anyOffer(), customer: m.gpm.CreateCustomer(emulator.NewCustomer{}), status: models.Active, outlets: []string{outlet}, last: func() {}}
	if outlet == unsellable {
		// After a refusal, a new RequestID is rightly a new order.
		l.status, l.outlets, fresh = models.Ceased, nil, false
	}
	l.id = l.send(m.gpm.Start, emulator.Order{Plan: emulator.Plan{OfferID: l.offerID, Outlets: []string{outlet}}}, fresh).SubscriptionID
	return l
}

func (l *life) update(outlet string, fresh bool) {
	if l.id == "" {
		return
	}
	switch answer := l.send(l.gpm.Update, emulator.Order{Plan: emulator.Plan{OfferID: l.offerID, Outlets: []string{outlet}}}, fresh && outlet != unsellable); {
	case outlet == unsellable || l.status == models.Ceased:
		l.outlets = nil
	case answer.Accepted():
		l.outlets = []string{outlet}
	default:
		l.unexpected = append(l.unexpected, answer.Status)
	}
}

func (l *life) cease(fresh bool) {
	if l.id != "" && l.send(l.gpm.Cease, emulator.Order{}, fresh).Accepted() {
		l.status = models.Ceased
	}
}

// repeat sends the last accepted order again, just as it was.
func (l *life) repeat() { l.last() }

// act is the vendor's suspend, pause, resume or cease, or an operator's retry or dismiss.
func (l *life) act(action string) {
	if l.id == "" {
		return
	}
	l.requests++
	status := post(l.ctx, l.admin, testrig.AdminToken, "/v1/subscriptions/"+l.id+"/"+action)
	if !slices.Contains([]int{http.StatusOK, http.StatusAccepted, http.StatusConflict}, status) {
		l.unexpected = append(l.unexpected, status)
	}
	if next := statusAfter(action); next != "" && status != http.StatusConflict && l.status != models.Ceased {
		l.status = next
	}
}
