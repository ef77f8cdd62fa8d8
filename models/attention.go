package models

import (
	"strings"
	"time"
)

// Attention says why a subscription needs a person. It does while Since is set.
type Attention struct {
	Cause  WaitCode
	Reason string
	Since  *time.Time
	// Overdue means the oldest unfinished work has taken too long.
	Overdue bool
	// Notice is something to know of, such as an operation of the vendor's that was refused, and Difference what
	// reconciliation found. No unfinished work stands behind either.
	Notice     string
	NoticeCode WaitCode
	Difference string
	// OtherOffer is the one that reconciliation found at GPM, for as long as it is not the one here.
	OtherOffer string
	// Shown is the status that reconciliation found at GPM, if a plain report must not overwrite it. It is UNLISTED if GPM has none.
	Shown Status
	// Stall is why Temporal is not getting on with the unfinished work, such as an operator's pause there.
	Stall string
	// Doubt says why the work that a restore brought back is quarantined. The mark itself is on that work.
	Doubt string
	// Unreadable is why the store cannot read a part of the subscription.
	Unreadable string
}

// FlagOverdue raises attention if some work has been unfinished for longer than limit.
func (l *Ledger) FlagOverdue(limit time.Duration) {
	if l.WaitingSince != nil && l.Now.Sub(*l.WaitingSince) >= limit {
		l.Attention.Overdue = true
	}
}

// FlagStall notes why Temporal is not getting on with the work. With no reason, it is again.
func (l *Ledger) FlagStall(reason string) { l.Attention.Stall = reason }

// FlagUnreadable stops all work, because the store could not read a part of the subscription. With no reason, it could.
func (l *Ledger) FlagUnreadable(reason string) { l.Attention.Unreadable = Excerpt(reason) }

// notify adds to the notice. One about the backend's state outlasts later work, which says nothing of it.
func (l *Ledger) notify(code WaitCode, text string) {
	if l.Attention.NoticeCode != waitCheckBackend {
		l.Attention.NoticeCode = code
	}
	if l.Attention.Notice != "" && !strings.Contains(l.Attention.Notice, text) {
		text = strings.TrimSuffix(text, ".") + ". " + l.Attention.Notice
	} else if l.Attention.Notice != "" {
		return
	}
	l.Attention.Notice = Excerpt(text)
}

func (l *Ledger) clearNotice() { l.Attention.Notice, l.Attention.NoticeCode = "", "" }

func (l *Ledger) trackWaiting() {
	since := l.Report.OwedSince
	for _, op := range l.Open {
		if since == nil || op.AcceptedAt.Before(*since) {
			since = &op.AcceptedAt
		}
	}
	if since == nil {
		l.Attention.Stall = ""
	}
	if since == nil || l.WaitingSince == nil || !since.Equal(*l.WaitingSince) {
		l.Attention.Overdue, l.WaitingSince = false, since
	}
}

func (l *Ledger) updateAttention() {
	cause := l.attentionWait().explain(l.Subscription)
	l.Wait, l.Attention.Cause, l.Attention.Reason = l.workWait().code, cause.Code, cause.Sentence
	switch needed := cause.Code != ""; {
	case needed && l.Attention.Since == nil:
		l.Attention.Since = new(l.Now)
		l.record(ActorBridge, EventAttention, nil, "Needs attention. "+l.Attention.Reason)
	case !needed && l.Attention.Since != nil:
		l.Attention.Since = nil
		l.record(ActorBridge, EventAttention, nil, "No longer needs attention")
	}
}
