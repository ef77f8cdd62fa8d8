package devstack

import (
	"context"
	"fmt"
	"io"
	"strconv"

	"github.com/gpmbridge/gpmbridge/models"
)

const tourCustomer = "Corner Bakery"

// A stop is one step of the tour, and the status that it should end in.
type stop struct {
	story string
	act   func(context.Context) error
	want  models.Status
}

type tour struct {
	purchase
	out io.Writer
	// told is the last event of the trail that has been narrated.
	told int64
}

// Tour takes a new subscription through all seven states, and returns its id.
// Each state that it tells of is read from the subscription's trail, and GPM's view from the emulator.
func (s *Stack) Tour(ctx context.Context, out io.Writer) (subscriptionID string, err error) {
	t := &tour{purchase: purchase{Stack: s}, out: out}
	t.customer, _ = s.customerNamed(tourCustomer)
	fmt.Fprintf(out, "\nOne subscription through all seven states\n\n")
	for i, stop := range t.stops() {
		fmt.Fprintf(out, "%d. %s\n", i+1, stop.story)
		if err := t.visit(ctx, stop); err != nil {
			return t.id, fmt.Errorf("the walk-through stopped at step %d: %w", i+1, err)
		}
	}
	return t.id, nil
}

func (t *tour) stops() []stop {
	whole := t.planFor(t.cfg.Offers[0].ID)
	shopOnly := whole
	shopOnly.Gateways = nil
	asking := func(kind models.Kind, reason string) func(context.Context) error {
		return func(ctx context.Context) error { return t.ask(ctx, kind, reason) }
	}
	return []stop{
		{tourCustomer + " buys your service in the marketplace", func(ctx context.Context) error { return t.buy(ctx, shopOnly) }, models.Active},
		{"They add their web shop", func(ctx context.Context) error { return t.change(ctx, whole) }, models.Active},
		{"They close for the summer, so you pause the service", asking(models.Pause, "Closed for the summer"), models.Paused},
		{"An invoice goes unpaid, so you suspend it", asking(models.Suspend, "Unpaid invoice"), models.Suspended},
		{"They pay, and you resume it", asking(models.Resume, "Invoice paid"), models.Active},
		{"They cancel in the marketplace", t.cancel, models.Ceased},
	}
}

func (t *tour) visit(ctx context.Context, stop stop) error {
	if err := stop.act(ctx); err != nil {
		return err
	}
	ours, err := t.until(ctx, atRest)
	if err != nil {
		return err
	}
	refused, err := t.narrate(ctx)
	if err != nil {
		return err
	}
	theirs, _ := t.gpm.Subscription(t.id)
	fmt.Fprintf(t.out, "     %-11s GPM shows %s\n", "", theirs.Status)
	switch {
	case string(theirs.Status) != string(ours.Status):
		return fmt.Errorf("GPM shows %s, and the service %s", theirs.Status, ours.Status)
	case ours.Status != stop.want && (!refused || stop.want != models.Paused): // A backend need not offer pauses.
		return fmt.Errorf("the subscription is %s, not %s", ours.Status, stop.want)
	}
	return nil
}

func (t *tour) narrate(ctx context.Context) (refused bool, err error) {
	var trail struct{ Items []models.Event }
	if err := t.api.Get(ctx, t.route()+"/events?cursor="+strconv.FormatInt(t.told, 10), &trail); err != nil {
		return false, err
	}
	for _, event := range trail.Items {
		t.told, refused = event.Sequence, refused || event.Type == models.EventRefused
		if event.To != "" || event.Type == models.EventRefused {
			fmt.Fprintf(t.out, "     %-11s %s\n", event.To, event.Message)
		}
	}
	return refused, nil
}
