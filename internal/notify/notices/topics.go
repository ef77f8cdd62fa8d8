package notices

import (
	"fmt"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/platform/backoff"
)

// A topic is a kind of alert whose cases go into one notice together.
type topic struct {
	name, noticeType string
	spacing          spacing
	// one and many follow the count in the summary. Without advice, the case that is given as the example has its own.
	one, many, advice string
	// allClear is the cause in the notice that follows the last case. Without it, none does.
	allClear string
}

// A spacing keeps the notices of one topic apart. Each pause is some times as long as the last, up to a limit.
type spacing struct {
	first, longest time.Duration
	factor         int
	// afresh, if set, is the silence after which the pauses begin again. An all-clear does that too.
	afresh time.Duration
}

var (
	// The cases of an outage have one cause, so one notice is nearly enough.
	outageSpacing   = spacing{first: time.Minute, factor: 5, longest: 6 * time.Hour}
	strangerSpacing = spacing{first: time.Minute, factor: 5, longest: 6 * time.Hour, afresh: 24 * time.Hour}
	// Other cases each want a look.
	caseSpacing = spacing{first: 5 * time.Second, factor: 3, longest: 15 * time.Minute, afresh: time.Hour}
)

func (p spacing) after(notices int) time.Duration {
	return backoff.Policy{Initial: p.first, Max: p.longest, Factor: p.factor}.After(notices)
}

const needsAttention, needAttention = "subscription needs attention", "subscriptions need attention"

var topics = []topic{
	{
		name: "work", noticeType: attention, spacing: outageSpacing, one: needsAttention, many: needAttention,
		allClear: "The work that was stuck has finished.",
	},
	{
		name: "report", noticeType: attention, spacing: outageSpacing, one: needsAttention, many: needAttention,
		allClear: "No report to GPM is stuck any more.",
	},
	{
		name: "decision", noticeType: attention, spacing: caseSpacing, one: needsAttention, many: needAttention,
		allClear: "All that was waiting for a decision has been dealt with.",
	},
	{
		name: approval, noticeType: approval, spacing: caseSpacing, one: "order waits for a person", many: "orders wait for a person",
	},
	{name: turnedAway, noticeType: turnedAway, spacing: caseSpacing, one: "order was turned away", many: "orders were turned away"},
	// Anybody in GPM's realm can cause these, so they must not delay the notices of the others.
	{name: "stranger", noticeType: turnedAway, spacing: strangerSpacing, one: "order was turned away", many: "orders were turned away"},
	{
		name: trialEnding, noticeType: trialEnding, spacing: caseSpacing, one: "trial ends within three days", many: "trials end within three days",
		advice: "To let one go on, cancel its end on the subscription's page.",
	},
	{name: started, noticeType: started, spacing: caseSpacing, one: "subscription has started", many: "subscriptions have started", advice: nothingToDo},
	{name: ceased, noticeType: ceased, spacing: caseSpacing, one: "subscription has ceased", many: "subscriptions have ceased", advice: nothingToDo},
}

const nothingToDo = "Nothing needs doing."

func counted(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}
