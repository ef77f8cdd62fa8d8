package workflows

import (
	"strings"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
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
	keywords := [][2]string{{statusAttribute, string(s.Status)}, {businessAttribute, s.BusinessID}, {offerAttribute, s.OfferID}, {marketAttribute, s.Market}}
	if s.SearchableByProduct {
		keywords = append(keywords, [2]string{flow.ProductAttribute, s.Product})
	}
	for _, keyword := range keywords {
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

func upsert(ctx workflow.Context, updates []temporal.SearchAttributeUpdate) {
	if err := workflow.UpsertTypedSearchAttributes(ctx, updates...); err != nil {
		workflow.GetLogger(ctx).Warn("The search attributes were not updated", "error", err)
	}
}
