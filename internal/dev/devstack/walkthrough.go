package devstack

import (
	"context"
	"fmt"
	"io"
	"strconv"

	"github.com/gpmbridge/gpmbridge/models"
)

const walkThroughCustomer = "Corner Bakery"

// A step is one act of the walk-through, and the status that it should end in.
type step struct {
	story string
	act   func(context.Context) error
	want  models.Status
}

type walkThrough struct {
	purchase
	out io.Writer
	// told is the last event of the trail that has been narrated.
	told int64
}

// WalkThrough takes a new subscription through all seven states, and returns its id.
// Each state that it tells of is read from the subscription's trail, and GPM's view from the emulator.
func (s *Stack) WalkThrough(ctx context.Context, out io.Writer) (subscriptionID string, err error) {
	w := &walkThrough{purchase: purchase{Stack: s}, out: out}
	w.customer, _ = s.customerNamed(walkThroughCustomer)
	fmt.Fprintf(out, "\nOne subscription through all seven states\n\n")
	for i, step := range w.steps() {
		fmt.Fprintf(out, "%d. %s\n", i+1, step.story)
		if err := w.take(ctx, step); err != nil {
			return w.id, fmt.Errorf("the walk-through stopped at step %d: %w", i+1, err)
		}
	}
	return w.id, nil
}

func (w *walkThrough) steps() []step {
	whole := w.planFor(w.cfg.Offers[0].ID)
	shopOnly := whole
	shopOnly.Gateways = nil
	asking := func(kind models.Kind, reason string) func(context.Context) error {
		return func(ctx context.Context) error { return w.ask(ctx, kind, reason) }
	}
	return []step{
		{walkThroughCustomer + " buys your service in the marketplace", func(ctx context.Context) error { return w.buy(ctx, shopOnly) }, models.Active},
		{"They add their web shop", func(ctx context.Context) error { return w.change(ctx, whole) }, models.Active},
		{"They close for the summer, so you pause the service", asking(models.Pause, "Closed for the summer"), models.Paused},
		{"An invoice goes unpaid, so you suspend it", asking(models.Suspend, "Unpaid invoice"), models.Suspended},
		{"They pay, and you resume it", asking(models.Resume, "Invoice paid"), models.Active},
		{"They cancel in the marketplace", w.cancel, models.Ceased},
	}
}

func (w *walkThrough) take(ctx context.Context, step step) error {
	if err := step.act(ctx); err != nil {
		return err
	}
	ours, err := w.until(ctx, atRest)
	if err != nil {
		return err
	}
	refused, err := w.narrate(ctx)
	if err != nil {
		return err
	}
	theirs, _ := w.gpm.Subscription(w.id)
	fmt.Fprintf(w.out, "     %-11s GPM shows %s\n", "", theirs.Status)
	switch {
	case string(theirs.Status) != string(ours.Status):
		return fmt.Errorf("GPM shows %s, and the service %s", theirs.Status, ours.Status)
	case ours.Status != step.want && (!refused || step.want != models.Paused): // A backend need not offer pauses.
		return fmt.Errorf("the subscription is %s, not %s", ours.Status, step.want)
	}
	return nil
}

func (w *walkThrough) narrate(ctx context.Context) (refused bool, err error) {
	var trail struct{ Items []models.Event }
	if err := w.api.Get(ctx, w.route()+"/events?cursor="+strconv.FormatInt(w.told, 10), &trail); err != nil {
		return false, err
	}
	for _, event := range trail.Items {
		w.told, refused = event.Sequence, refused || event.Type == models.EventRefused
		if event.To != "" || event.Type == models.EventRefused {
			fmt.Fprintf(w.out, "     %-11s %s\n", event.To, event.Message)
		}
	}
	return refused, nil
}
