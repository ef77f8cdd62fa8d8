package models_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/models"
)

func TestModifyingIsReportedOverOnlyWhereAMissed200ExplainsIt(t *testing.T) {
	for name, test := range map[string]struct {
		request            models.Request
		modified           time.Duration
		undated, explained bool
	}{
		"a 200 that GPM may have missed":  {request: waiting, explained: true},
		"GPM has changed its entry since": {request: waiting, modified: 3 * time.Second},
		"GPM does not say since when":     {request: waiting, undated: true},
		"GPM took the report":             {},
	} {
		d := deskIn(t, models.Active)
		d.request, d.Now = test.request, d.Now.Add(time.Second)
		d.modify("B")
		d.provision(done())
		d.report(models.Reply{})
		listing := models.Listing{Status: models.Modifying}
		if !test.undated {
			listing.Modified = d.Now.Add(test.modified)
		}
		d.Reconcile(listing)
		d.Balance()
		assert.Equal(t, test.explained, d.Progress().Report != 0, name)
		assert.Equal(t, !test.explained, d.Attention.Since != nil, name)
	}
}

func TestNoReportConfirmsAChangeThatNeverArrived(t *testing.T) {
	for name, cause := range map[string]func(*desk){
		"a retry":      func(d *desk) { require.NoError(t, d.Retry("ops")) },
		"a suspension": func(d *desk) { d.ask(models.Suspend); d.provision(done()) },
	} {
		d := deskIn(t, models.Active)
		d.Reconcile(models.Listing{Status: models.Modifying})
		cause(d)
		assert.Contains(t, d.report(models.Reply{}).Attributes["reason"], "has not been made", name)
	}
}

func TestNothingBringsBackWhatGPMHasEnded(t *testing.T) {
	for _, shown := range []models.Status{models.Ceased, models.Ceasing, ""} {
		d := deskIn(t, models.Active)
		d.Reconcile(models.Listing{Status: shown})
		require.ErrorContains(t, d.Retry("ops"), "bring it back")
		assert.Nil(t, d.report(models.Reply{}))
	}

	d := newDesk(t, models.Request{})
	d.provision(done())
	d.report(models.Reply{Failure: "404"})
	d.Reconcile(models.Listing{Status: models.Ceased})
	assert.Nil(t, d.report(models.Reply{}), "not even a report that was owed already")
	assert.Contains(t, d.Attention.Reason, "CEASED")
	d.ask(models.Cease)
	d.provision(done())
	assert.Equal(t, models.Ceased, d.report(models.Reply{}).Status)
	assert.Nil(t, d.Attention.Since)
}

func TestLaterListingThatSaysLessLiftsNoGuard(t *testing.T) {
	d := deskIn(t, models.Suspended)
	d.Reconcile(models.Listing{Status: models.Modifying})
	d.ask(models.Resume)
	d.Reconcile(models.Listing{Status: models.Modifying})
	d.provision(done())
	assert.NotEmpty(t, d.report(models.Reply{}).Attributes["reason"])

	d.Reconcile(models.Listing{Status: models.Ceased})
	d.Reconcile(models.Listing{})
	d.ask(models.Suspend)
	d.provision(done())
	assert.Nil(t, d.report(models.Reply{}))
}
