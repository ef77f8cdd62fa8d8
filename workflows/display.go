package workflows

import (
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/models"
)

// barLength is how long a bar lasts before it is drawn anew. Temporal keeps a row for a timer until then, even once cancelled.
const barLength = 365 * 24 * time.Hour

// A display is what the Temporal UI has been told of a run.
type display struct {
	root        workflow.Context
	state, wait bar
	searchable  temporal.SearchAttributes
	// since stands in for the time that the state began, where the store does not know it.
	since time.Time
	// vendorOperation is the last whose workflow of the vendor's was waited for.
	vendorOperation string
	awaitsVendor    bool
}

// show brings what the Temporal UI says of the workflow up to date.
func (s *lifecycle) show() {
	d := &s.display
	if d.state.label != string(s.Status) {
		d.since = workflow.Now(d.root)
	}
	d.state.draw(d.root, string(s.Status))
	d.wait.draw(d.root, s.waitLabel())
	workflow.SetCurrentDetails(d.root, s.details())

	// Against what was last set, not what the run has: that differs on replay once the namespace has lost an attribute.
	if updates := s.attributesLackingIn(d.searchable); len(updates) > 0 {
		d.searchable = s.SearchAttributes()
		upsert(d.root, updates)
	}
}

func (s *lifecycle) showVendor(operationID string, awaited bool) {
	s.display.vendorOperation, s.display.awaitsVendor = operationID, awaited
	s.show()
}

// waitLabel names a wait that no activity shows.
func (s *lifecycle) waitLabel() string {
	switch {
	case s.Awaits == models.Held:
		return "Waiting for approval"
	case s.Awaits == models.Deferred:
		return "Waiting to be completed or rejected"
	case s.Awaits == models.Blocked:
		return "Change refused: waiting for retry or dismiss"
	case s.CallSetback.Held:
		return "Held: the backend is down"
	case s.ReportSetback.Held:
		return "Held: GPM " + s.Location + " is down"
	case s.waitsForAPerson():
		return "Waiting for a person"
	}
	return ""
}

// waitsForAPerson holds for work that a restore left in doubt, and for a report that is parked or withheld.
func (s *lifecycle) waitsForAPerson() bool {
	return s.Unfinished && s.Step == models.Step{} && s.Report == 0
}

func (d *display) close() {
	d.state.draw(d.root, "")
	d.wait.draw(d.root, "")
}

// A bar is a labelled stretch of the Timeline: a timer with a summary, which costs nothing while it runs.
type bar struct {
	label  string
	cancel workflow.CancelFunc
}

// draw ends the bar, and begins one with this label unless that is empty.
func (b *bar) draw(ctx workflow.Context, label string) {
	if label == b.label || ctx.Err() != nil {
		return
	}
	if b.label != "" {
		b.cancel()
	}
	if b.label = label; label == "" {
		return
	}
	ctx, b.cancel = workflow.WithCancel(ctx)
	timer := workflow.NewTimerWithOptions(ctx, barLength, workflow.TimerOptions{Summary: label})
	workflow.Go(ctx, func(ctx workflow.Context) {
		for timer.Get(ctx, nil) == nil && ctx.Err() == nil {
			timer = workflow.NewTimerWithOptions(ctx, barLength, workflow.TimerOptions{Summary: label})
		}
	})
}
