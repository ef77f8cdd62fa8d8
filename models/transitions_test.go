package models_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/models"
)

func TestEachActionInEachStatus(t *testing.T) {
	const conflict, nothing = "conflict", "nothing"
	kinds := []models.Kind{models.Modify, models.Suspend, models.Pause, models.Resume, models.Cease}
	// The status once accepted, and the one when all has been carried out.
	table := map[models.Status][]string{
		models.Activating: {"ACTIVATING ACTIVE", conflict, conflict, conflict, "CEASING CEASED"},
		models.Active:     {"MODIFYING ACTIVE", "ACTIVE SUSPENDED", "ACTIVE PAUSED", nothing, "CEASING CEASED"},
		models.Modifying:  {"MODIFYING ACTIVE", "MODIFYING SUSPENDED", "MODIFYING PAUSED", nothing, "CEASING CEASED"},
		models.Suspended:  {"MODIFYING SUSPENDED", nothing, conflict, "SUSPENDED ACTIVE", "CEASING CEASED"},
		models.Paused:     {"MODIFYING PAUSED", "PAUSED SUSPENDED", nothing, "PAUSED ACTIVE", "CEASING CEASED"},
		models.Ceasing:    {conflict, conflict, conflict, conflict, nothing},
		models.Ceased:     {conflict, conflict, conflict, conflict, nothing},
	}
	for _, status := range models.Statuses() {
		for i, kind := range kinds {
			d := deskIn(t, status)
			require.Equal(t, status, d.Status)
			version := d.Version
			var err error
			if kind == models.Modify {
				_, err = d.Modify(planFor("C"), d.request)
			} else {
				_, err = d.Ask("ops", kind, "", nil)
			}
			d.Balance()

			got := string(d.Status)
			for d.provision(done()) != nil {
				require.Less(t, len(d.Events), 20)
			}
			got += " " + string(d.Status)
			if _, ok := errors.AsType[*models.ConflictError](err); ok {
				got = conflict
			} else if d.Version == version {
				got = nothing
			}
			assert.Equal(t, table[status][i], got, "%s when %s", kind, status)
		}
	}
}

func TestOnlyActiveOrChangingFromActiveIsEntitled(t *testing.T) {
	for _, status := range models.Statuses() {
		assert.Equal(t, status == models.Active || status == models.Modifying, deskIn(t, status).Entitled(), status)
	}
	suspended := deskIn(t, models.Suspended)
	suspended.modify("B")
	assert.False(t, suspended.Entitled())
}

func TestOfferThatIsNotPausableCannotBePaused(t *testing.T) {
	_, err := deskIn(t, models.Active).Ask("ops", models.Pause, "", models.Catalogue{"offer": {}})
	assert.ErrorContains(t, err, "cannot be paused")
}

func TestPauseGoesByTheOfferInForceAndNotByAnOpenChange(t *testing.T) {
	d := deskIn(t, models.Active)
	_, err := d.Modify(models.NewPlan("next", models.Items{}), models.Request{})
	require.NoError(t, err)
	assert.True(t, d.CanAsk(models.Pause, models.Catalogue{"offer": {Pausable: true}, "next": {}}))
	assert.False(t, d.CanAsk(models.Pause, models.Catalogue{"offer": {}, "next": {Pausable: true}}))
}

func TestOrderAndRepeatsInAListMeanNothing(t *testing.T) {
	assert.True(t, models.NewPlan(" OFFER", models.Items{Outlets: []string{"b", "a", "b"}}).Equal(planFor("a", "b")))
	assert.False(t, planFor("a").Equal(planFor("A")))
}
