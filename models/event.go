package models

import "time"

// An Event is one entry in a subscription's trail, which is only ever added to.
type Event struct {
	SubscriptionID string    `json:"-"`
	Sequence       int64     `json:"sequence"`
	At             time.Time `json:"at"`
	// Actor is one of the Actor constants, or the name of an admin token or of a person.
	Actor string    `json:"actor"`
	Type  EventType `json:"type"`
	// From and To are set when the status changed. The first event has no From.
	From        Status `json:"from,omitempty" gorm:"column:from_status"`
	To          Status `json:"to,omitempty" gorm:"column:to_status"`
	OperationID string `json:"operation_id,omitempty"`
	RequestID   string `json:"request_id,omitempty"`
	Message     string `json:"message"`
}

// The actors that are not an admin token.
const (
	ActorGPM     = "gpm"
	ActorBackend = "backend"
	ActorBridge  = "gpmbridge"
)

// EventType says what kind of thing happened.
type EventType string

// The types of event.
const (
	EventAccepted     EventType = "accepted"
	EventRepeated     EventType = "repeated"
	EventApproved     EventType = "approved"
	EventFailed       EventType = "failed"
	EventDeferred     EventType = "deferred"
	EventDecided      EventType = "decided"
	EventDone         EventType = "done"
	EventRefused      EventType = "refused"
	EventOvertaken    EventType = "overtaken"
	EventNextInTurn   EventType = "next_in_turn"
	EventReported     EventType = "reported"
	EventReportFailed EventType = "report_failed"
	EventRetried      EventType = "retried"
	EventDismissed    EventType = "dismissed"
	EventReconciled   EventType = "reconciled"
	EventAttention    EventType = "attention"
)
