package flow

import (
	"fmt"
	"net/url"
)

// CachedWorkflows bounds the memory that a worker's waiting workflows take. One that drops out is replayed when it wakes.
const CachedWorkflows = 512

// Settings say how a workflow presents itself to operators. The addresses are optional.
type Settings struct {
	// Actions lets an operator act by an update.
	Actions bool
	// ConsoleURL and TemporalUI have no slash at the end.
	ConsoleURL, TemporalUI, Namespace string
}

// ConsoleLink is Markdown that leads to a subscription's page.
func (s Settings) ConsoleLink(subscriptionID string) string {
	if s.ConsoleURL == "" {
		return ""
	}
	return fmt.Sprintf("[Open in the console](<%s/subscriptions/%s>)", s.ConsoleURL, url.PathEscape(subscriptionID))
}

// WorkflowURL is the address of a workflow in the Temporal UI, which opens on the Timeline of its newest run.
func (s Settings) WorkflowURL(workflowID string) string {
	return s.TemporalUI + "/namespaces/" + url.PathEscape(s.Namespace) + "/workflows/" + url.PathEscape(workflowID)
}

// WorkflowLink is Markdown that leads there. Without the UI's address it is relative, which does within the UI.
func (s Settings) WorkflowLink(workflowID string) string {
	return fmt.Sprintf("[%s](<%s>)", workflowID, s.WorkflowURL(workflowID))
}
