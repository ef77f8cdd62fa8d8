package models_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/models"
)

var waiting = models.Request{SyncWait: 3 * time.Second}

func TestWhoeverChoosesTheAnswerFirstWins(t *testing.T) {
	workflowFirst := newDesk(t, waiting)
	workflowFirst.provision(done())
	assert.Equal(t, models.AnswerDone, workflowFirst.answerTo(workflowFirst.started))
	assert.Nil(t, workflowFirst.report(models.Reply{}), "no report follows a 200")

	handlerFirst := newDesk(t, waiting)
	assert.Equal(t, models.AnswerAccepted, handlerFirst.answerTo(handlerFirst.started))
	handlerFirst.provision(done())
	assert.NotNil(t, handlerFirst.report(models.Reply{}))
}

func TestReportFollowsWhenTheHandlerDiedBeforeItsDeadline(t *testing.T) {
	d := newDesk(t, waiting)
	d.Now = d.Now.Add(waiting.SyncWait)
	d.provision(done())
	assert.NotNil(t, d.report(models.Reply{}))
}

func TestNo200WhileAnEarlierReportIsOwed(t *testing.T) {
	d := newDesk(t, models.Request{})
	d.provision(done())
	d.request = waiting
	change := d.modify("B")
	d.provision(done())
	assert.Equal(t, models.AnswerAccepted, d.answerTo(change))
}

func TestReportWaitsForThe201(t *testing.T) {
	d := deskIn(t, models.Suspended)
	d.request = waiting
	change := d.modify("B")
	d.provision(done())
	_, err := d.BeginReport(d.Progress().Report, lease)
	require.ErrorAs(t, err, new(*models.TooEarlyError))
	assert.Equal(t, models.AnswerAccepted, d.answerTo(change))
	assert.Equal(t, models.Suspended, d.report(models.Reply{}).Status)
}

func TestNo200ThatCouldUndoALaterSuspension(t *testing.T) {
	d := deskIn(t, models.Active)
	d.request = waiting
	change := d.modify("B")
	d.provision(done())
	d.ask(models.Suspend)
	assert.Equal(t, models.AnswerAccepted, d.modify("B").Answer, "a repeat")

	d.provision(done())
	d.report(models.Reply{})
	assert.Equal(t, models.AnswerAccepted, d.answerTo(change), "the request itself")
	assert.Equal(t, models.Suspended, d.report(models.Reply{}).Status)
}

func TestChangeThatChangesNothingMakesNoCall(t *testing.T) {
	d := deskIn(t, models.Active)
	assert.Equal(t, models.AnswerDone, d.modify("A").Answer)
	assert.Nil(t, d.begin())
}

func TestChangeBackIsSentWhenTheBackendMayHaveAppliedTheOvertakenOne(t *testing.T) {
	d := deskIn(t, models.Active)
	d.modify("B")
	d.provision(models.Outcome{Failure: "timeout"})
	d.modify("A")
	call := d.provision(done())
	require.NotNil(t, call)
	assert.Equal(t, planFor("A"), call.Target)
}

func TestDismissingLeavesAttentionWhenThePlanIsInDoubt(t *testing.T) {
	d := deskIn(t, models.Active)
	d.modify("B")
	d.provision(models.Outcome{Failure: "timeout"})
	d.modify("C")
	d.provision(refused("No."))
	require.NoError(t, d.Dismiss("ops"))
	d.Balance()
	assert.Contains(t, d.Attention.Reason, "may have applied")
}

func TestOnlyOneCallAtATime(t *testing.T) {
	d := newDesk(t, models.Request{})
	first := d.begin()
	d.Cease(d.request)
	_, err := d.BeginCall(d.Step, lease)
	require.ErrorIs(t, err, models.ErrBusy)

	d.Now = d.Now.Add(lease)
	d.provision(done())
	d.end(first, done())
	assert.Equal(t, models.Ceased, d.Status, "a late answer moves nothing backwards")
}

func TestCeaseCannotBeRefused(t *testing.T) {
	d := deskIn(t, models.Ceasing)
	d.provision(refused("No."))
	assert.Equal(t, models.Ceasing, d.Status)
	assert.Contains(t, d.Holdup(), "a cease cannot be refused")
	assert.Error(t, d.Reject("ops", d.Open[0], models.Refusal{}))
}

func TestCompleteMayComeBeforeTheBackendsOwn202(t *testing.T) {
	d := newDesk(t, models.Request{})
	call := d.begin()
	require.NoError(t, d.Complete("ops", d.Open[0], map[string]string{"url": "x"}))
	d.end(call, models.Outcome{})
	assert.Equal(t, models.Active, d.Status)
	assert.Equal(t, map[string]string{"url": "x"}, d.Attributes)
}

func TestPauseThatGPMAskedForIsKept(t *testing.T) {
	d := newDesk(t, models.Request{})
	d.provision(done())
	d.report(models.Reply{Failure: "429", RetryAfter: time.Minute})
	_, err := d.BeginReport(d.Progress().Report, lease)
	assert.Equal(t, &models.TooEarlyError{Wait: time.Minute}, err)
	d.Now = d.Now.Add(time.Minute)
	assert.NotNil(t, d.report(models.Reply{}))
}

func TestReconcilingNeverChangesTheStatus(t *testing.T) {
	for name, test := range map[string]struct {
		listing    models.Listing
		reports    bool
		difference string
	}{
		"agreed":            {listing: models.Listing{Status: models.Active, OfferID: "offer"}},
		"a missed report":   {listing: models.Listing{Status: models.Activating}, reports: true},
		"an unknown change": {listing: models.Listing{Status: models.Modifying}, difference: "never arrived"},
		"a missed cease":    {listing: models.Listing{Status: models.Ceasing}, difference: "CEASING"},
		"ceased at GPM":     {listing: models.Listing{Status: models.Ceased}, difference: "CEASED"},
		"not listed":        {difference: "does not list"},
		"another offer":     {listing: models.Listing{Status: models.Modifying, OfferID: "other"}, difference: "offer other"},
		"a stray":           {listing: models.Listing{Status: models.Active, Stray: "id-7"}, difference: "id-7"},
	} {
		d := deskIn(t, models.Active)
		d.Reconcile(test.listing)
		d.Balance()
		assert.Equal(t, models.Active, d.Status, name)
		assert.Equal(t, test.reports, d.Progress().Report != 0, name)
		assert.Equal(t, test.difference != "", d.Attention.Since != nil, name)
		assert.Contains(t, d.Attention.Reason, test.difference, name)
	}
}
