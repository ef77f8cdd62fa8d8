package models_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/models"
)

// withRestoredSuspension has one that waits for a person.
func withRestoredSuspension(t *testing.T) *desk {
	d := deskIn(t, models.Active)
	d.ask(models.Suspend)
	d.restored().Recover(models.Listing{Status: models.Active, Modified: d.Now.Add(time.Hour)})
	d.Balance()
	require.NotNil(t, d.Attention.Since)
	return d
}

func TestDismissingRestoredWorkDropsNoLaterOrder(t *testing.T) {
	d := withRestoredSuspension(t)
	d.modify("NEW")
	require.NoError(t, d.Dismiss("ops"))
	assert.Equal(t, []string{"modify", "ACTIVE"}, d.drain())
	assert.Equal(t, planFor("NEW"), d.Plan)
}

func TestOrderForWhatRestoredWorkWouldDoSurvivesItsDismissal(t *testing.T) {
	d := deskIn(t, models.Modifying).restored()
	d.modify("B")
	require.NoError(t, d.Dismiss("ops"))
	assert.Equal(t, []string{"modify", "ACTIVE"}, d.drain())

	d = withRestoredSuspension(t)
	d.ask(models.Suspend)
	assert.Equal(t, []string{"suspend", "SUSPENDED"}, d.drain())
}

func TestApprovingANewOrderReleasesNoRestoredWork(t *testing.T) {
	d := withRestoredSuspension(t)
	d.request.Catalogue = models.Catalogue{"offer": {Approval: true}}
	change := d.modify("NEW")
	require.NoError(t, d.Approve("ops", d.Operation(change.OperationID)))
	assert.Empty(t, d.drain())
	assert.EqualValues(t, "restored", d.Attention.Cause)
}

func TestAdviceOnRestoredWorkSaysThatNothingIsBeingTried(t *testing.T) {
	wait := withRestoredSuspension(t).Waits()[0]
	assert.Contains(t, wait.Advice, "not being tried")
	assert.NotContains(t, strings.ToLower(wait.Advice), "retry")
	assert.Equal(t, "decision", wait.Code.Topic())
}

func TestSuspensionGoesAheadOfAResendThatFailsOrWaits(t *testing.T) {
	for _, outcome := range []models.Outcome{{Failure: "409"}, {}} {
		d := deskIn(t, models.Active)
		d.resend()
		d.provision(outcome)
		d.ask(models.Suspend)
		assert.Equal(t, models.Suspend, d.provision(done()).Operation.Kind)
		assert.False(t, d.Entitled())
		assert.Equal(t, []string{"activate", "suspend", "SUSPENDED"}, d.drain(), "the resend is not lost, and leaves it suspended")
	}
}

func TestResendAndSuspensionThatBothFailTakeTurnsWithTheirBackoff(t *testing.T) {
	d := deskIn(t, models.Active)
	d.resend()
	d.ask(models.Suspend)
	failing, events := models.Outcome{Failure: "500", Backoff: time.Second}, len(d.Events)
	d.provision(failing)
	for range 100 {
		for _, kind := range []models.Kind{models.Suspend, models.Activate} {
			require.Equal(t, kind, d.provision(failing).Operation.Kind)
			_, err := d.BeginCall(d.Step, lease)
			require.ErrorAs(t, err, new(*models.TooEarlyError))
			d.Now = d.Now.Add(time.Second)
		}
	}
	assert.Less(t, len(d.Events)-events, 30)
}

func TestChangeThatWasTakenBackIsNeitherApprovedNorCarriedOut(t *testing.T) {
	d := deskIn(t, models.Active)
	d.request.Catalogue = models.Catalogue{"offer": {Approval: true}}
	unwanted := d.modify("B")
	d.modify("A")
	assert.Equal(t, []string{"ACTIVE"}, d.drain())
	assert.Error(t, d.Approve("ops", d.Operation(unwanted.OperationID)))
}

func TestCauseThatKeepsChangingAddsEverFewerLines(t *testing.T) {
	d := deskIn(t, models.Modifying)
	events := len(d.Events)
	for attempt := range 5000 {
		cause := []string{"502", "503"}[attempt%2]
		d.provision(models.Outcome{Failure: cause, FailureKind: cause})
	}
	assert.Equal(t, 8+9, len(d.Events)-events, "the first eight, and then the 16th to the 4,096th")
}

func TestEndOfAnOutageKeepsAPauseThatWasAskedFor(t *testing.T) {
	d := deskIn(t, models.Activating)
	d.provision(models.Outcome{Failure: "429", RetryAfter: time.Minute})
	require.True(t, d.MoveDelivery(models.PeerBackend, models.DeliveryReady))
	d.Balance()
	_, err := d.BeginCall(d.Step, lease)
	assert.Equal(t, &models.TooEarlyError{Wait: time.Minute}, err)

	require.NoError(t, d.Retry("ops"))
	d.Balance()
	d.provision(done())
	d.report(models.Reply{Failure: "429", RetryAfter: time.Minute})
	require.True(t, d.MoveDelivery(models.PeerGPM, models.DeliveryReady))
	_, err = d.BeginReport(d.Progress().Report, lease)
	assert.Equal(t, &models.TooEarlyError{Wait: time.Minute}, err)
}
