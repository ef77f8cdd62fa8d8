// Package flow holds the names and messages that the relay, the subscription workflow and its activities share.
// All of them are kept in workflow histories: they must stay, and hold no plans, attributes or other people's words.
package flow

import (
	"time"

	"github.com/gpmbridge/gpmbridge/models"
)

// Lifecycle is the type of a subscription's workflow.
const Lifecycle = "SubscriptionLifecycle"

// ProductAttribute is the search attribute that only a vendor with products needs.
const ProductAttribute = "Product"

// VendorHeartbeatTimeout is for the wait for the vendor's workflow, which may last days. Temporal Cloud bills each heartbeat,
// and the SDK sends one after four fifths of this. If a worker dies, the sweep ends the wait sooner.
const VendorHeartbeatTimeout = 2 * time.Minute

// The activities that are not named for a kind or a status.
const (
	AwaitVendorActivity = "Wait for the vendor's workflow"
	ActActivity         = "Act for an operator"
	ConcludeActivity    = "Conclude"
	NotePassActivity    = "Note the reconciliation's progress"
)

// Kinds lists the kinds of operation.
func Kinds() []models.Kind {
	return []models.Kind{models.Activate, models.Modify, models.Suspend, models.Pause, models.Resume, models.Cease}
}

// ProvisionActivity is named for what it does, since the Temporal UI labels a local activity by its type alone.
func ProvisionActivity(kind models.Kind) string {
	switch kind {
	case models.Activate:
		return "Activate"
	case models.Modify:
		return "Modify"
	case models.Suspend:
		return "Suspend"
	case models.Pause:
		return "Pause"
	case models.Resume:
		return "Resume"
	}
	return "Cease"
}

// ReportActivity is named likewise.
func ReportActivity(status models.Status) string { return "Report " + string(status) }

// AheadQueue is the task queue for the backend's work that must not stand behind a backlog in the backend's own.
func AheadQueue(taskQueue string) string { return taskQueue + "-backend-ahead" }

// WaitingQueue is the task queue for first attempts that found no slot, which must not stand behind retries.
func WaitingQueue(taskQueue string) string { return taskQueue + "-backend-waiting" }

// Slots is how many tasks of a queue a worker runs at once for each backend: more than calls may be under way, so that a limiter can choose.
func Slots(concurrency int) int { return 2*concurrency + 16 }

// AheadSlots is the same for [AheadQueue]. Most of them only wait.
const AheadSlots = 1000

// PollerSilence is longer than a poll, which lasts a minute. Temporal lists a dead worker for five.
const PollerSilence = 75 * time.Second

// VendorWorkflowID is the id of the vendor's own workflow for an operation.
func VendorWorkflowID(operationID string) string { return "operation/" + operationID }

// A Try asks an activity for an attempt to carry out a step, or else to send a report.
type Try struct {
	SubscriptionID string      `json:"subscription_id"`
	Step           models.Step `json:"step,omitzero"`
	Report         int64       `json:"report,omitempty"`
	Location       string      `json:"location,omitempty"`
	// OfferID chooses the backend. The attempts of an earlier release lack it.
	OfferID string `json:"offer_id,omitempty"`
	Urgent  bool   `json:"urgent,omitempty"`
	// Failed means that the work has failed at some time.
	Failed bool `json:"failed,omitempty"`
	// Again means that the work has just failed, and Joins that a call for it may be under way.
	Again bool `json:"again,omitempty"`
	Joins bool `json:"joins,omitempty"`
}

// Next is what a workflow must do about an attempt that has not finished the work.
type Next string

// What comes next. With none, the result's progress says it all.
const (
	// Queue: there was no slot for a call, so the work joins the destination's task queue.
	Queue Next = "queue"
	// Join: a call is under way, and takes longer than a workflow task should.
	Join Next = "join"
	// Wait: the other end is not ready.
	Wait Next = "wait"
	// AwaitVendor: the vendor's own workflow is open.
	AwaitVendor Next = "await_vendor"
	// Retry: the attempt failed. An activity makes an error of this, so that Temporal does the retrying.
	Retry Next = "retry"
)

// A Result is what came of an attempt.
type Result struct {
	Progress models.Progress `json:"progress,omitzero"`
	Next     Next            `json:"next,omitempty"`
	// Pause goes with Wait and Retry, Failure with Retry, and OperationID with AwaitVendor.
	Failure     string        `json:"-"`
	Pause       time.Duration `json:"pause,omitempty"`
	OperationID string        `json:"operation_id,omitempty"`
}

// An Ending is the result of a subscription's workflow.
type Ending struct {
	Status models.Status `json:"status"`
	// How says who ended the subscription, and GPM how it learnt of that.
	How      string    `json:"how"`
	GPM      string    `json:"gpm"`
	CeasedAt time.Time `json:"ceased_at,omitzero"`
}

// A Pass is how far a reconciliation has come.
type Pass struct {
	StartedAt time.Time `json:"started_at"`
	Compared  int       `json:"compared"`
	Failed    int       `json:"failed"`
	Finished  bool      `json:"finished"`
}
