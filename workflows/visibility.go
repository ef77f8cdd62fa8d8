package workflows

import (
	"fmt"
	"strings"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/models"
)

// The search attributes. One named Status would replace the UI's own column of that name.
const (
	statusAttribute    = "SubscriptionStatus"
	businessAttribute  = "BusinessID"
	offerAttribute     = "OfferID"
	marketAttribute    = "Market"
	attentionAttribute = "NeedsAttention"
)

// SearchAttributes are what an operator can filter by in the Temporal UI.
func (s Subscription) SearchAttributes() temporal.SearchAttributes {
	return temporal.NewSearchAttributes(s.attributesLackingIn(temporal.SearchAttributes{})...)
}

func (s Subscription) attributesLackingIn(current temporal.SearchAttributes) (updates []temporal.SearchAttributeUpdate) {
	if !s.Searchable {
		return nil
	}
	for _, keyword := range [][2]string{
		{statusAttribute, string(s.Status)}, {businessAttribute, s.BusinessID}, {offerAttribute, s.OfferID}, {marketAttribute, s.Market},
	} {
		// SQL visibility keeps 255 characters, and a longer value would stall its queue.
		key, value := temporal.NewSearchAttributeKeyKeyword(keyword[0]), strings.ToValidUTF8(keyword[1][:min(len(keyword[1]), 255)], "")
		if was, set := current.GetKeyword(key); !set || was != value {
			updates = append(updates, key.ValueSet(value))
		}
	}
	key := temporal.NewSearchAttributeKeyBool(attentionAttribute)
	if was, set := current.GetBool(key); !set || was != s.NeedsAttention {
		updates = append(updates, key.ValueSet(s.NeedsAttention))
	}
	return updates
}

// show brings what the Temporal UI says of the workflow up to date.
func (s *subscription) show(ctx workflow.Context) {
	workflow.SetCurrentDetails(ctx, s.describe())
	if updates := s.attributesLackingIn(workflow.GetTypedSearchAttributes(ctx)); len(updates) > 0 {
		if err := workflow.UpsertTypedSearchAttributes(ctx, updates...); err != nil {
			workflow.GetLogger(ctx).Warn("The search attributes were not updated", "error", err)
		}
	}
}

func (s *subscription) describe() string {
	text := fmt.Sprintf("**%s** at version %d: %s.", s.Status, s.Version, meaningOf(s.Status))
	switch {
	case s.Step != models.Step{}:
		text += fmt.Sprintf(" The backend is being asked to %s.", s.Step.Kind)
	case s.Report != 0:
		text += " GPM is being told."
	case s.Unfinished:
		text += " It waits for the backend's word, or a person's."
	}
	if s.NeedsAttention {
		text += " **It needs attention**: the console has the cause."
	}
	return text
}

func meaningOf(status models.Status) string {
	switch status {
	case models.Activating:
		return "ordered, and not yet provisioned"
	case models.Active:
		return "in use"
	case models.Modifying:
		return "a change is under way"
	case models.Suspended:
		return "stopped by the vendor"
	case models.Paused:
		return "paused for the customer, with its data kept"
	case models.Ceasing:
		return "being taken down"
	default:
		return "ended"
	}
}
