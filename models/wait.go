package models

import (
	"cmp"
	"slices"
)

// A WaitCode names what unfinished work waits for, or why a subscription needs a person. It is stored, and never changes its meaning.
type WaitCode string

// The codes of the orders that wait for a person in the usual course of things.
const (
	WaitApproval   WaitCode = "approval"
	WaitCompletion WaitCode = "completion"
)

// A Wait is a [WaitCode] in words, for one subscription.
type Wait struct {
	Code WaitCode
	// Sentence may quote a failure of the backend or of GPM, who may quote a secret. Summary does not.
	Sentence, Summary string
	Advice            string
	// Actions are the operators' actions that can end the wait, the advised one first.
	Actions []string
}

// A waitRule is a row of [waitRules].
type waitRule struct {
	code  WaitCode
	holds func(*Subscription) bool
	// work means that unfinished work waits for it, and failing that a retry of all that fails includes it.
	work, failing bool
	// urgent needs attention at once. The rest does once the work is overdue.
	urgent bool
	label  string
	// sentence also gives the peer's last failure, if that is the cause: in full, and summed up.
	sentence func(*Subscription) (text string, cause failure)
	advice   string
	topic    string
	actions  []string
}

type failure struct{ words, kind string }

// Label names the wait in a few words.
func (c WaitCode) Label() string { return c.rule().label }

// Topic groups the codes whose cases go into one notice: "work", "report" or "decision".
func (c WaitCode) Topic() string { return c.rule().topic }

func (c WaitCode) rule() *waitRule {
	if i := slices.IndexFunc(waitRules, func(r waitRule) bool { return r.code == c }); i >= 0 {
		return &waitRules[i]
	}
	return &noWait
}

var noWait = waitRule{sentence: says("")}

// firstWait is the most pressing rule that holds and meets a condition.
func (s *Subscription) firstWait(meets func(*waitRule) bool) *waitRule {
	if s.WaitingSince == nil && len(s.Open) == 0 && !s.Report.owed() && s.Attention == (Attention{}) && len(s.Schedule) == 0 {
		return &noWait
	}
	for i := range waitRules {
		if r := &waitRules[i]; meets(r) && r.holds(s) {
			return r
		}
	}
	return &noWait
}

func (s *Subscription) workWait() *waitRule {
	return s.firstWait(func(r *waitRule) bool { return r.work })
}

func (s *Subscription) attentionWait() *waitRule {
	return s.firstWait(func(r *waitRule) bool { return r.urgent || s.Attention.Overdue })
}

// waitEndedBy finds the most pressing wait that an action can end.
func (s *Subscription) waitEndedBy(action string) WaitCode {
	return s.firstWait(func(r *waitRule) bool { return slices.Contains(r.actions, action) }).code
}

// Waits lists all that the subscription waits for. The first is the cause of its attention, if it needs any.
func (s *Subscription) Waits() (waits []Wait) {
	first := cmp.Or(s.attentionWait().code, s.workWait().code)
	if first == "" {
		return nil
	}
	waits = append(waits, first.rule().explain(s))
	for i := range waitRules {
		if r := &waitRules[i]; r.code != first && r.holds(s) {
			waits = append(waits, r.explain(s))
		}
	}
	return waits
}

// Holdup says what the unfinished work is waiting for, or nothing if there is none.
func (s *Subscription) Holdup() string { return s.workWait().explain(s).Sentence }

// Failing tells whether the work whose turn it is has failed, or waits for the end of an outage. What waits for a decision is not failing.
func (s *Subscription) Failing() bool { return s.workWait().failing }

func (r *waitRule) explain(s *Subscription) Wait {
	text, cause := r.sentence(s)
	with := func(detail string) string {
		if detail == "" {
			return text
		}
		return text + ": " + detail
	}
	return Wait{Code: r.code, Sentence: with(cause.words), Summary: with(cause.kind), Advice: r.advice, Actions: r.actions}
}
