package models

import (
	"time"

	"github.com/google/uuid"
)

// An Order is what GPM asks to start.
type Order struct {
	Location   string
	Market     string
	BusinessID string
	CompanyKey string
	Plan       Plan
}

// A Request is one call from GPM, with the terms on which it is taken.
type Request struct {
	ID string
	// Trace is the W3C trace context that the work continues, or empty.
	Trace string
	// SyncWait is how long GPM may be kept waiting for the outcome.
	SyncWait time.Duration
	// DuplicateWindow is how long an equal start counts as a retry.
	DuplicateWindow time.Duration
	Catalogue       Catalogue
}

// A Receipt is the answer to a request from GPM.
type Receipt struct {
	SubscriptionID string
	// OperationID is empty when the request had nothing to do.
	OperationID string
	Answer      Answer
	AnswerBy    time.Time
	Attributes  map[string]string
	Refusal     *Refusal
}

// Start opens the ledger of a new subscription.
func Start(order Order, request Request, now time.Time) (*Ledger, Receipt, error) {
	if err := request.Catalogue.check(order.Plan); err != nil {
		return nil, Receipt{}, err
	}
	l := NewLedger(&Subscription{
		ID: uuid.NewString(), Location: order.Location, Market: order.Market, BusinessID: order.BusinessID,
		CompanyKey: order.CompanyKey, Plan: order.Plan, Attributes: map[string]string{}, StartedAt: now,
	}, now)
	l.planTrial(order.Plan.OfferID, request.Catalogue)
	return l, l.accept(&Operation{Kind: Activate}, request, request.Catalogue[order.Plan.OfferID].Approval), nil
}

// CouldBeRetried tells whether a start equal to this subscription's is GPM trying again, not a second purchase.
func (l *Ledger) CouldBeRetried(window time.Duration) bool {
	return l.Status != Ceased && !l.KnownToGPM && l.Now.Sub(l.StartedAt) < window
}

// Modify takes GPM's request to make plan the whole of what the subscription covers.
func (l *Ledger) Modify(plan Plan, request Request) (Receipt, error) {
	if _, err := l.judge(Modify); err != nil {
		return Receipt{}, err
	}
	l.KnownToGPM, l.Attention.Shown = true, ""
	underWay := lastOfKind(l.Open, Modify)
	if plan.Equal(l.Target()) {
		switch {
		case underWay != nil && !underWay.in(blocked) && !underWay.Quarantined:
			return l.Repeat(underWay, request), nil
		case underWay == nil && !l.PlanInDoubt:
			return l.Repeat(lastOfKind(l.Open, Activate), request), nil
		}
	}
	if err := request.Catalogue.check(plan, l.Plan.OfferID, l.Target().OfferID); err != nil {
		return Receipt{}, err
	}
	l.Attention.Difference, l.Attention.OtherOffer = "", "" // GPM's entry is about to change, and the next reconciliation looks at it anew.
	if plan.OfferID != l.Plan.OfferID {
		l.planTrial(plan.OfferID, request.Catalogue)
	}
	// Going back to the plan in force needs no approval: it has had one.
	needsApproval := request.Catalogue[plan.OfferID].Approval && !plan.Equal(l.Plan)
	return l.accept(&Operation{Kind: Modify, Plan: &plan}, request, needsApproval), nil
}

// Cease takes GPM's request to end the subscription.
func (l *Ledger) Cease(request Request) Receipt {
	if l.KnownToGPM = true; l.Status == Ceasing || l.Status == Ceased {
		l.release(l.Open...)
		return l.repeat(lastOfKind(l.Open, Cease), Cease, request)
	}
	return l.accept(&Operation{Kind: Cease}, request, false)
}

func (l *Ledger) accept(op *Operation, request Request, needsApproval bool) Receipt {
	op.RequestID, op.Trace, op.State, op.AnswerBy = request.ID, request.Trace, Pending, l.Now.Add(request.SyncWait)
	if request.SyncWait <= 0 {
		op.Answer = AnswerAccepted
	}
	if needsApproval {
		op.State, op.NeedsApproval = Held, true
	}
	l.open(op, ActorGPM)
	if l.Balance(); op.Answer != AnswerUndecided {
		return l.StopWaiting(op)
	}
	return l.Receipt(op)
}

// Repeat answers a request that needs no new operation: op is doing or has done
// the work, or is nil for a change that never had any to do.
func (l *Ledger) Repeat(op *Operation, request Request) Receipt { return l.repeat(op, Modify, request) }

func (l *Ledger) repeat(op *Operation, kind Kind, request Request) Receipt {
	l.recordExchange(EventRepeated, op, request.ID, "GPM asked for what was already accepted")
	if op != nil && (!op.ended() || op.Answer == AnswerRefused) {
		return l.Receipt(op)
	}

	// The first answer may be out of date by now, so this one goes by how things stand.
	receipt := Receipt{SubscriptionID: l.GPMID(), Attributes: l.attributesForGPM(), Answer: AnswerDone}
	meant := l.Settled == statusMeantBy200(kind)
	if op != nil {
		receipt.OperationID = op.ID
		meant = op.in(completed) && l.Settled == statusMeantBy200(op.Kind)
	}
	if !meant || len(l.Open) > 0 || l.Report.owed() {
		receipt.Answer = AnswerAccepted
		l.oweReport()
		if op.in(refused) {
			l.Report.Reason = op.Refusal.Reason
		}
	}
	return receipt
}

// StopWaiting answers "accepted" for op, unless the workflow chose the answer first.
func (l *Ledger) StopWaiting(op *Operation) Receipt {
	switch {
	case op.Answer == AnswerUndecided:
		op.Answer = AnswerAccepted
	case op.Answer == AnswerDone && op.Version < l.Version:
		// The report of a later operation may reach GPM first, and a 200 would then undo it.
		op.Answer = AnswerAccepted
		l.oweReport()
	case op.Answer == AnswerAccepted && op.ended():
		l.oweReport() // It has waited for this answer, or else has gone ahead of it.
	}
	if latest(l.Report.HeldUntil).Equal(op.AnswerBy) {
		l.Report.HeldUntil = nil
	}
	if !op.ended() && l.Now.Before(op.AnswerBy) {
		op.AnswerBy = l.Now
	}
	return l.Receipt(op)
}

// Receipt gives the answer to the request behind op, as far as it is decided.
func (l *Ledger) Receipt(op *Operation) Receipt {
	return Receipt{
		SubscriptionID: l.GPMID(), OperationID: op.ID, Answer: op.Answer, AnswerBy: op.AnswerBy,
		Attributes: l.attributesForGPM(), Refusal: op.Refusal,
	}
}

// statusMeantBy200 is the status that GPM assumes when it gets a 200.
func statusMeantBy200(kind Kind) Status {
	if kind == Cease {
		return Ceased
	}
	return Active
}
