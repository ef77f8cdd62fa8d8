package emulator

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"time"
)

const keptReports = 100

// Report is a status report from the partner.
type Report struct {
	At             time.Time         `json:"at"`
	SubscriptionID string            `json:"subscription_id"`
	Status         Status            `json:"status"`
	Attributes     map[string]string `json:"attributes"`
	RequestID      string            `json:"request_id"`
	// Answer is the HTTP status that the emulator gave: 200, 404 or 422.
	Answer int `json:"answer"`
}

func (e *Emulator) serveReport(r request) reply {
	var body struct {
		Status     Status            `json:"status"`
		Attributes map[string]string `json:"attributes"`
	}
	if err := r.decode(&body); err != nil {
		return r.fail(http.StatusBadRequest, err.Error())
	}
	if !slices.Contains(allStatuses(), body.Status) {
		return r.fail(http.StatusBadRequest, fmt.Sprintf("status must be one of %v", allStatuses()))
	}
	report, before := e.judge(Report{
		At: time.Now().UTC(), SubscriptionID: r.PathValue("id"), RequestID: r.Header.Get("RequestID"),
		Status: body.Status, Attributes: body.Attributes,
	})
	if e.cfg.OnReport != nil {
		report.Attributes = maps.Clone(report.Attributes)
		e.cfg.OnReport(report)
	}
	switch report.Answer {
	case http.StatusNotFound:
		return r.fail(report.Answer, "no such subscription")
	case http.StatusUnprocessableEntity:
		return r.fail(report.Answer, fmt.Sprintf("the subscription is %s and cannot become %s", before, report.Status))
	}
	return success(object{})
}

// judge checks a report against GPM's view and records it. It returns it with its Answer, and the state that it met.
func (e *Emulator) judge(report Report) (Report, Status) {
	e.mu.Lock()
	defer e.mu.Unlock()
	s, found := e.data.subscriptions.get(report.SubscriptionID)
	if !found && !e.cfg.AcceptUnknown {
		report.Answer = http.StatusNotFound
		return report, ""
	}
	if !found {
		s = newSubscription(report.SubscriptionID, "")
	}
	before := s.Status
	report.Answer = http.StatusUnprocessableEntity
	if before.canBecome(report.Status) {
		report.Answer = http.StatusOK
		s.become(report.Status, report.Attributes)
		s.ReportsTaken++
	}
	s.Reports = slices.Concat(s.Reports[max(0, len(s.Reports)-keptReports+1):], []Report{report})
	e.data.save(entry{Subscription: &s})
	return report, before
}
