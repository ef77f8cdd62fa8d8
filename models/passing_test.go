package models_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/models"
)

func TestSuspensionPassesAChangeThatIsStuckInAnyWay(t *testing.T) {
	for name, test := range map[string]struct{ stick, free func(*desk) }{
		"failing":  {func(d *desk) { d.provision(models.Outcome{Failure: "500"}) }, func(*desk) {}},
		"deferred": {func(d *desk) { d.provision(models.Outcome{}) }, func(*desk) {}},
		"refused":  {func(d *desk) { d.provision(refused("No.")) }, func(d *desk) { require.NoError(t, d.Retry("ops")) }},
		"held": {
			func(d *desk) {
				d.request.Catalogue = models.Catalogue{"offer": {Approval: true}}
				d.provision(done())
				d.modify("C")
			},
			func(d *desk) { require.NoError(t, d.Approve("ops", d.Open[0])) },
		},
	} {
		d := deskIn(t, models.Modifying)
		test.stick(d)
		inForce, change := d.Plan, d.Open[0]
		d.ask(models.Suspend)
		suspension := d.provision(done())
		assert.Equal(t, []any{models.Suspend, inForce}, []any{suspension.Operation.Kind, suspension.Target}, name)
		assert.False(t, d.Entitled(), name)
		assert.Equal(t, models.Modifying, d.Status, name)

		test.free(d)
		d.Balance()
		call := d.provision(done())
		assert.Equal(t, change.ID, call.Operation.ID, name)
		assert.Greater(t, call.Operation.Version, suspension.Operation.Version, name)
		assert.Equal(t, *change.Plan, d.Plan, name)
		assert.Equal(t, models.Suspended, d.report(models.Reply{}).Status, name)
	}
}

func TestRefusedChangeKeepsItsAttentionWhileASuspensionPasses(t *testing.T) {
	d := deskIn(t, models.Modifying)
	d.provision(refused("Too many."))
	since := d.Attention.Since
	d.ask(models.Suspend)
	assert.Same(t, since, d.Attention.Since)
	d.provision(done())
	d.ask(models.Resume)
	assert.Equal(t, models.Resume, d.provision(done()).Operation.Kind, "nor does giving the service back wait")
	assert.True(t, d.Entitled())
}

func TestChangeThatSucceedsAsASuspensionComesIsNotSentAgain(t *testing.T) {
	d := deskIn(t, models.Active)
	d.request = waiting
	change := d.modify("B")
	call := d.begin()
	d.ask(models.Suspend)
	d.end(call, done())
	assert.Equal(t, planFor("B"), d.provision(done()).Target)
	assert.Empty(t, d.Open)
	assert.Equal(t, models.AnswerAccepted, d.answerTo(change), "GPM reads 200 as ACTIVE")
}

func TestPassedChangeMayBeCompletedAndIsStillSentAfterTheOldPlan(t *testing.T) {
	d := deskIn(t, models.Modifying)
	d.provision(models.Outcome{})
	change := d.Open[0]
	d.ask(models.Suspend)
	require.NoError(t, d.Complete("backend", change, map[string]string{"url": "x"}))
	d.Balance()
	assert.Equal(t, planFor("A"), d.provision(done()).Target)
	assert.Equal(t, planFor("B"), d.provision(models.Outcome{}).Target)
	assert.Equal(t, []any{models.Suspended, planFor("B"), "x"}, []any{d.Status, d.Plan, d.Attributes["url"]})
}

func TestPassedChangeIsNotDoneIfTheBackendWillNotGoBackToIt(t *testing.T) {
	for _, outcome := range []models.Outcome{{Failure: "connection refused"}, refused("No.")} {
		d := deskIn(t, models.Modifying)
		d.provision(models.Outcome{})
		d.ask(models.Suspend)
		require.NoError(t, d.Complete("backend", d.Open[1], nil))
		d.provision(done())
		d.provision(outcome)
		assert.Equal(t, []any{models.Modifying, planFor("A")}, []any{d.Status, d.Plan})
	}
}
