package models_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/models"
)

func (d *desk) entries(eventType models.EventType) int {
	return len(slices.DeleteFunc(slices.Clone(d.Events), func(e models.Event) bool { return e.Type != eventType }))
}

func TestSameFailureIsEnteredEverMoreRarelyAndANewCauseAtOnce(t *testing.T) {
	d := newDesk(t, models.Request{})
	for try := range 100 {
		d.provision(models.Outcome{Failure: fmt.Sprintf(`{"error":"db_down","at":"2026-01-05T09:%02d:%02dZ"}`, try/60, try%60)})
	}
	assert.Equal(t, 7, d.entries(models.EventFailed))
	assert.Contains(t, d.Events[len(d.Events)-1].Message, "64 times in a row")
	d.provision(models.Outcome{Failure: `{"error":"no_quota","at":"2026-01-05T09:02:00Z"}`})
	assert.Equal(t, 8, d.entries(models.EventFailed))

	d.provision(done())
	for range 100 {
		d.report(models.Reply{Failure: "503"})
	}
	assert.Equal(t, 7, d.entries(models.EventReportFailed))
}

func TestCallThatWasCutOffKeepsItsLease(t *testing.T) {
	d := newDesk(t, models.Request{})
	d.provision(models.Outcome{Failure: "cut off", CutOff: true})
	d.Cease(d.request)
	_, err := d.BeginCall(d.Step, lease)
	require.ErrorIs(t, err, models.ErrBusy)
	d.Now = d.Now.Add(lease)
	d.provision(done())

	d.report(models.Reply{Failure: "cut off", CutOff: true})
	_, err = d.BeginReport(d.Progress().Report, lease)
	require.ErrorIs(t, err, models.ErrBusy)
}

func TestPauseThatTheBackendAskedForIsKeptUntilAnOperatorRetries(t *testing.T) {
	d := newDesk(t, models.Request{})
	d.provision(models.Outcome{Failure: "429", RetryAfter: time.Minute})
	_, err := d.BeginCall(d.Step, lease)
	assert.Equal(t, &models.TooEarlyError{Wait: time.Minute}, err)
	require.NoError(t, d.Retry("ops"))
	d.Balance()
	assert.NotNil(t, d.begin())
}

func TestOnlyAnOverdueReportCanBeGivenUp(t *testing.T) {
	d := newDesk(t, models.Request{})
	d.provision(done())
	d.report(models.Reply{Failure: "404"})
	require.Error(t, d.Dismiss("ops"))
	d.FlagOverdue(0)
	require.NoError(t, d.Dismiss("ops"))
	d.Balance()
	assert.Nil(t, d.WaitingSince)
	assert.Nil(t, d.Attention.Since)
}
