package notices

import (
	"fmt"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/platform/backoff"
)

// A topic is a kind of news whose cases go into one notice together.
type topic struct {
	name, noticeType string
	pace             pace
	// one and many follow the count in the summary. Without advice, the case that is given as the example has its own.
	one, many, advice string
	// list is the console's page for several cases.
	list string
	// allClear is the cause in the notice that follows the last case. Without it, none does.
	allClear string
}

// A pace spaces the notices of one topic. Each pause is some times as long as the last, up to a limit.
type pace struct {
	first, longest time.Duration
	factor         int
	// afresh, if set, is the silence after which the pauses begin again. An all-clear does that too.
	afresh time.Duration
}

var (
	// The cases of an outage have one cause, so one notice is nearly enough.
	outagePace   = pace{first: time.Minute, factor: 5, longest: 6 * time.Hour}
	strangerPace = pace{first: time.Minute, factor: 5, longest: 6 * time.Hour, afresh: 24 * time.Hour}
	// Other cases each want a look.
	casePace = pace{first: 5 * time.Second, factor: 3, longest: 15 * time.Minute, afresh: time.Hour}
)

func (p pace) after(notices int) time.Duration {
	return backoff.Policy{Initial: p.first, Max: p.longest, Factor: p.factor}.After(notices)
}

const (
	needsAttention, needAttention = "subscription needs attention", "subscriptions need attention"
	attentionList                 = "/subscriptions?only=attention"
)

var topics = []topic{
	{
		name: "work", noticeType: attention, pace: outagePace, one: needsAttention, many: needAttention, list: attentionList,
		allClear: "The work that was stuck has finished.",
	},
	{
		name: "report", noticeType: attention, pace: outagePace, one: needsAttention, many: needAttention, list: attentionList,
		allClear: "No report to GPM is stuck any more.",
	},
	{
		name: "decision", noticeType: attention, pace: casePace, one: needsAttention, many: needAttention, list: attentionList,
		allClear: "All that was waiting for a decision has been dealt with.",
	},
	{
		name: approval, noticeType: approval, pace: casePace, one: "order waits for a person", many: "orders wait for a person", list: "/subscriptions?only=waiting",
	},
	{name: turnedAway, noticeType: turnedAway, pace: casePace, one: "order was turned away", many: "orders were turned away", list: "/turned-away"},
	// Anybody in GPM's realm can cause these, so they must not use up the pace of the others.
	{name: "stranger", noticeType: turnedAway, pace: strangerPace, one: "order was turned away", many: "orders were turned away", list: "/turned-away"},
	{name: started, noticeType: started, pace: casePace, one: "subscription has started", many: "subscriptions have started", list: "/subscriptions?status=ACTIVE", advice: nothingToDo},
	{name: ceased, noticeType: ceased, pace: casePace, one: "subscription has ceased", many: "subscriptions have ceased", list: "/subscriptions?status=CEASED", advice: nothingToDo},
}

const nothingToDo = "Nothing needs doing."

func counted(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}
