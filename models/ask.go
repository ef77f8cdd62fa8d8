package models

// Ask takes the vendor's own request to suspend, pause, resume or cease.
// It tells whether anything is left to happen.
func (l *Ledger) Ask(actor string, kind Kind, reason string, catalogue Catalogue) (underWay bool, err error) {
	return l.askNow(Scheduled{Action: kind, Reason: reason, Actor: actor}, nil, catalogue)
}

func (l *Ledger) ask(actor string, kind Kind, reason string, needed bool) (underWay bool) {
	if needed {
		l.open(&Operation{Kind: kind, Reason: Excerpt(reason), State: Pending, Answer: AnswerAccepted, AnswerBy: l.Now}, actor)
	}
	op := lastOfKind(l.Open, kind)
	if op == nil {
		return false
	}
	if op.Quarantined && op.in(ready, awaitingCompletion) && transitions[l.Settled][kind] == l.destination() {
		// Or dismissing the restored work would drop this request with it.
		l.confirm(op)
		l.record(actor, EventRetried, op, "Asked again for the restored "+op.noun())
	}
	return true
}

// CanAsk tells whether [Ledger.Ask] would open an operation.
func (s *Subscription) CanAsk(kind Kind, catalogue Catalogue) bool {
	needed, _ := s.mayAsk(kind, catalogue)
	return needed
}

func (s *Subscription) mayAsk(kind Kind, catalogue Catalogue) (needed bool, err error) {
	if kind == Activate || kind == Modify {
		return false, conflictf("only GPM can %s a subscription", kind)
	}
	needed, err = s.judge(kind)
	// By the plan in force, since a pause goes ahead of any change.
	if offer := s.Plan.OfferID; needed && kind == Pause && !catalogue.pausable(offer) {
		return false, conflictf("offer %s cannot be paused", offer)
	}
	return needed, err
}
