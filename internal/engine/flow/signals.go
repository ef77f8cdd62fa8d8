package flow

import "github.com/gpmbridge/gpmbridge/models"

type signal struct {
	cause models.EventType
	name  string
}

// signals all carry the same. They differ because the Temporal UI labels a signal by its name alone.
func signals() []signal {
	return []signal{
		{models.EventAccepted, "request accepted"},
		{models.EventApproved, "approved"},
		{models.EventDecided, "outcome given"},
		{models.EventRetried, "retry asked for"},
		{models.EventDismissed, "dismissed"},
		{models.EventAttention, "attention changed"},
		{"", "news from the store"},
	}
}

// SignalFor is the name of the signal that follows an event of this type.
func SignalFor(cause models.EventType) (name string) {
	for _, each := range signals() {
		if name = each.name; each.cause == cause {
			break
		}
	}
	return name
}

// Signals lists the names that [SignalFor] gives.
func Signals() (names []string) {
	for _, each := range signals() {
		names = append(names, each.name)
	}
	return names
}
