package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

// A Subscription is all the state of a subscription's workflow: its input, its signals and its query's answer.
type Subscription struct {
	models.Progress
	BusinessID string `json:"business_id"`
	Market     string `json:"market"`
	// Product and OfferName are as the settings were at the last signal.
	Product   string `json:"product,omitempty"`
	OfferName string `json:"offer_name,omitempty"`
	// Searchable means that the namespace has the search attributes. Setting one that it lacks would stall the workflow.
	Searchable bool `json:"searchable"`
	// SearchableByProduct is the same for the one that only a vendor with products needs.
	SearchableByProduct bool `json:"searchable_by_product,omitempty"`
}

// live takes a subscription through its life. The store has the last word on where that stands,
// so the workflow can be started afresh at any point.
func (s *lifecycle) live(ctx workflow.Context) (flow.Ending, error) {
	// Beside the rest, because a GPM that is down must not hold up provisioning.
	s.beside(ctx, s.reportSettledStatuses)

	for !s.runIsOver(ctx) {
		switch s.Status {
		case models.Activating, models.Modifying, models.Ceasing:
			// An order is open. While MODIFYING, a suspension, pause or resumption goes ahead of it.
			s.provision(ctx)
		case models.Active, models.Suspended, models.Paused:
			// The status stays until the backend has carried the next operation out, or an order comes.
			s.awaitOperation(ctx)
			s.provision(ctx)
		default:
			// CEASED: it remains only for GPM to hear of it, or for the backend to be sent the cease again.
			s.provision(ctx)
		}
	}
	return s.end(ctx)
}

func (s *lifecycle) awaitOperation(ctx workflow.Context) {
	s.await(ctx, func() bool { return s.Step != models.Step{} || s.Status.InProgress() || s.Status == models.Ceased })
}

// provision has the backend carry out the operation whose turn it is, once that waits for nobody else.
func (s *lifecycle) provision(ctx workflow.Context) {
	status := s.Status
	if s.await(ctx, func() bool { return s.provisioning().due() || s.Status != status }) {
		s.carryOut(ctx, s.provisioning)
	}
}

// reportSettledStatuses tells GPM of ACTIVE, SUSPENDED, PAUSED and CEASED, whenever it is owed that.
func (s *lifecycle) reportSettledStatuses(ctx workflow.Context) {
	for s.await(ctx, func() bool { return s.reporting().due() }) {
		s.carryOut(ctx, s.reporting)
	}
}
