package chaos

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const secondOffer, secondPath = "second-offer", "/second"

func anyOffer() string {
	if *twoProducts && rand.N(3) == 0 {
		return secondOffer
	}
	return testrig.OfferID
}

// productSettings give the second product the same webhook, under a path of its own.
func productSettings(backend section) section {
	own := maps.Clone(backend)
	own["url"] = fmt.Sprint(backend["url"], secondPath)
	return section{
		"products": section{"second": section{"backend": own}},
		"offers":   section{testrig.OfferID: section{}, secondOffer: section{"product": "second"}},
	}
}

// endLongOutage first requires that the first product's work has finished without the second's backend, and that none of the second's has.
func (h *havoc) endLongOutage(db *store.Store, lives []*life) {
	awaitRest(h.t.Context(), db, slices.DeleteFunc(slices.Clone(lives), func(l *life) bool { return l.offerID == secondOffer }), 90*time.Second)
	for _, l := range lives {
		if s, err := db.Subscription(h.t.Context(), l.id); err == nil && l.offerID == secondOffer {
			assert.NotEqual(h.t, models.Active, s.Settled, "%s went to the other product's backend", l.id)
		} else if err == nil {
			assert.Zero(h.t, s.Step, "%s waits for the other product's backend", l.id)
		}
	}
	h.counts["a product's backend down throughout"]++
	h.secondIsBack.Store(true)
}
