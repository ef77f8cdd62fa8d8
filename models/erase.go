package models

// EventErased is the type of the event that an erasure leaves.
const EventErased EventType = "erased"

// CanErase tells whether [Ledger.Erase] would change anything.
func (s *Subscription) CanErase() bool { return s.ErasedAt == nil && s.mayErase() == nil }

func (s *Subscription) mayErase() error {
	switch {
	case s.Status != Ceased:
		return conflictf("only a subscription that has ceased can be erased, and this one is %s", s.Status)
	case s.WaitingSince != nil:
		return conflictf("GPM has yet to accept the report of %s", s.Status)
	case s.Attention.Difference != "":
		return conflictf("reconciliation found a difference from GPM: retry or dismiss it first")
	}
	return nil
}

// Erase drops all that names or describes the customer, and keeps what answers a late request from GPM.
// It is the ledger's share of the work: the store's method of the same name does the whole.
func (l *Ledger) Erase(actor string) error {
	if l.ErasedAt != nil {
		return nil
	}
	if err := l.mayErase(); err != nil {
		return err
	}
	l.BusinessID, l.CompanyKey, l.RefusedChange, l.Delegated = "", "", "", ""
	l.Plan, l.Attributes, l.FormerValues, l.ErasedAt = NewPlan(l.Plan.OfferID, Items{}), map[string]string{}, nil, new(l.Now)
	l.Schedule, l.Retracted = nil, nil
	hadNotice := l.Attention.Notice != ""
	if l.Attention = (Attention{}); hadNotice { // Its words may describe the customer, but nobody has seen to it yet.
		l.notify(waitCheckBackend, "There was something to check when the customer was erased: see that the backend has nothing left of this subscription")
	}
	l.dropReport()
	l.record(actor, EventErased, nil, "Erased the customer's data")
	return nil
}
