package workflows

import (
	"cmp"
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
	if d.state.key != string(s.Status) {
		d.since = workflow.Now(d.root)
	}
	d.state.draw(d.root, string(s.Status), string(s.Status))
	d.wait.draw(d.root, s.waitKey(), s.waitLabel())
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

// waitKey changes when the bar for a wait that no activity shows must be drawn anew. Histories replay only while that stays as it is.
func (s *lifecycle) waitKey() string {
	switch {
	case s.Awaits != "":
		return string(s.Awaits)
	case s.CallSetback.Held:
		return "backend"
	case s.ReportSetback.Held:
		return "gpm"
	case s.Unfinished && s.Step == models.Step{} && s.Report == 0:
		return "person"
	}
	return ""
}

// waitLabel has to do without a code in the runs of an earlier release.
func (s *lifecycle) waitLabel() string { return cmp.Or(s.Wait.Label(), "Waiting") }

func (d *display) close() {
	d.state.draw(d.root, "", "")
	d.wait.draw(d.root, "", "")
}

// A bar is a labelled stretch of the Timeline: a timer with a summary, which costs nothing while it runs.
type bar struct {
	key    string
	cancel workflow.CancelFunc
}

// draw ends the bar if its key has changed, and begins one with this label unless the key is empty.
func (b *bar) draw(ctx workflow.Context, key, label string) {
	if key == b.key || ctx.Err() != nil {
		return
	}
	if b.key != "" {
		b.cancel()
	}
	if b.key = key; key == "" {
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
