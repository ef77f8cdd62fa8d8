package flow

import "github.com/gpmbridge/gpmbridge/models"

// News is a subscription whose workflow must be told how it stands.
type News struct {
	*models.Subscription
	Urgent bool
	// Cause is the type of the event behind it, if there was one.
	Cause models.EventType
}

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

// Signal is the name of the signal that brings the news.
func (n News) Signal() (name string) {
	for _, each := range signals() {
		if name = each.name; each.cause == n.Cause {
			break
		}
	}
	return name
}

// Signals lists the names that [News.Signal] gives.
func Signals() (names []string) {
	for _, each := range signals() {
		names = append(names, each.name)
	}
	return names
}
