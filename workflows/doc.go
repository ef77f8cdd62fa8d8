// Package workflows holds the Temporal workflows: one for each subscription, and one that reconciles with GPM.
// subscription.go has the life of a subscription, and is the place to start.
//
// These run for years. A change to the activities, timers or search attributes that they
// bring about, or to their order, needs workflow.GetVersion; the replay test fails without it.
//
// Package bridge wires this one in, and a vendor's program should start there.
package workflows

// The names that Temporal knows things by, and that must stay.
const (
	// SubscriptionName is the type of the workflows that format 1 began. Today's have the type SubscriptionLifecycle.
	SubscriptionName   = "Subscription"
	ReconciliationName = "Reconciliation"
	// WakeSignal carries a [Subscription] to its workflow, of either type.
	WakeSignal = "wake"
	// StateQuery returns the workflow's [Subscription].
	StateQuery = "state"
	// AgainSignal asks a reconciliation to look at every company from now on, even those it has passed.
	AgainSignal = "again"
)

// SubscriptionID is the id of a subscription's workflow.
func SubscriptionID(subscriptionID string) string { return "subscription/" + subscriptionID }

// BackendQueue is the task queue for retries to the backend. It and each [ReportQueue]
// have workers of their own, so that a backlog for one destination starves no other.
func BackendQueue(taskQueue string) string { return taskQueue + "-backend" }

// ReportQueue is the task queue for retries of reports to one location.
func ReportQueue(taskQueue, location string) string { return taskQueue + "-gpm-" + location }
