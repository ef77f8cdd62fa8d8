package models_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/models"
)

// A diary is one subscription whose backend does at once all that it is asked.
type diary struct {
	*models.Ledger
	t     *testing.T
	began time.Time
}

var offersWithDates = models.Catalogue{
	"basic": {Pausable: true, Capabilities: []string{"X"}}, "old": {Retired: true}, "other": {Product: "loyalty"},
	"trial": {Trial: &models.Trial{Length: 14 * 24 * time.Hour, Then: models.Cease}},
}

func newDiary(t *testing.T, offerID string) *diary {
	began := time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)
	l, _, err := models.Start(models.Order{Plan: models.NewPlan(offerID, models.Items{})}, models.Request{Catalogue: offersWithDates}, began)
	require.NoError(t, err)
	return &diary{l, t, began}
}

func (d *diary) day(n int) (at time.Time) {
	if n != 0 {
		at = d.began.AddDate(0, 0, n)
	}
	return at
}

func (d *diary) ask(kind models.Kind, at, until int) error {
	_, err := d.AskFor("ops", kind, "", models.Timing{At: d.day(at), Until: d.day(until)}, offersWithDates)
	return err
}

func (d *diary) answer(outcome models.Outcome) {
	d.Balance()
	call, err := d.BeginCall(d.Step, time.Minute)
	if require.NoError(d.t, err); call != nil {
		d.EndCall(call, outcome)
	}
	d.Balance()
}

// on does all the work of a day, and returns the status and what GPM was last sent.
func (d *diary) on(day int) (status models.Status, attributes map[string]string) {
	d.Now = d.began.AddDate(0, 0, day)
	for d.RunScheduled(offersWithDates); ; d.RunScheduled(offersWithDates) {
		if d.Balance(); d.Step == (models.Step{}) {
			break
		}
		d.answer(models.Outcome{Verdict: &models.Verdict{Actor: models.ActorBackend}})
	}
	if statement, _ := d.BeginReport(d.Progress().Report, time.Minute); statement != nil {
		d.EndReport(statement, models.Reply{})
		attributes = statement.Attributes
	}
	d.Balance()
	return d.Status, attributes
}

func (d *diary) is(day int, want models.Status) {
	d.t.Helper()
	status, _ := d.on(day)
	assert.Equal(d.t, want, status, "on day %d", day)
}

func (d *diary) change(offerID string, outlets ...string) error {
	_, err := d.Modify(models.NewPlan(offerID, models.Items{Outlets: outlets}), models.Request{Catalogue: offersWithDates})
	return err
}

func TestAnUntilEndsOnlyItsOwnStopHoweverLateAllIsRun(t *testing.T) {
	type wish struct {
		kind      models.Kind
		at, until int
	}
	for name, c := range map[string]struct {
		wishes []wish
		want   models.Status
	}{
		"a pause ends":                       {[]wish{{models.Pause, 0, 5}}, models.Active},
		"a later suspension stays":           {[]wish{{models.Pause, 0, 5}, {models.Suspend, 0, 0}}, models.Suspended},
		"so does one that had nothing to do": {[]wish{{models.Suspend, 0, 5}, {models.Suspend, 0, 0}}, models.Suspended},
		"and one that is scheduled":          {[]wish{{models.Suspend, 0, 5}, {models.Suspend, 3, 0}}, models.Suspended},
		"an earlier one stays":               {[]wish{{models.Suspend, 0, 0}, {models.Suspend, 3, 5}}, models.Suspended},
		"a later pause stays":                {[]wish{{models.Pause, 0, 5}, {models.Resume, 0, 0}, {models.Pause, 0, 0}}, models.Paused},
		"a pause follows a suspension's end": {[]wish{{models.Suspend, 1, 2}, {models.Pause, 3, 0}}, models.Paused},
		"the longer of two holds":            {[]wish{{models.Suspend, 0, 20}, {models.Suspend, 3, 5}}, models.Suspended},
		"a pause takes an end later":         {[]wish{{models.Pause, 0, 0}, {models.Pause, 0, 5}}, models.Active},
		"a cease clears the rest":            {[]wish{{models.Pause, 0, 5}, {models.Cease, 3, 0}}, models.Ceased},
	} {
		for _, days := range [][]int{{1, 2, 3, 4, 5, 6}, {6}} {
			d := newDiary(t, "basic")
			for _, w := range c.wishes {
				d.on(0)
				require.NoError(t, d.ask(w.kind, w.at, w.until), name)
			}
			for _, day := range days {
				d.on(day)
			}
			assert.Equal(t, c.want, d.Status, "%s, looked at on the days %v", name, days)
		}
	}
}

func TestTimesThatMakeNoSenseAreRefusedAndARepeatSchedulesNothingMore(t *testing.T) {
	d := newDiary(t, "basic")
	d.on(3)
	assert.ErrorContains(t, d.ask(models.Cease, 1, 0), "in the past")
	assert.ErrorContains(t, d.ask(models.Cease, 0, 9), "only for a suspension or a pause")
	assert.ErrorContains(t, d.ask(models.Pause, 9, 8), "later than at")
	for range 2 {
		require.NoError(t, d.ask(models.Pause, 8, 9))
	}
	require.Len(t, d.Upcoming(), 2)
	require.NoError(t, d.Cancel("ops", d.Upcoming()[0].ID))
	assert.Empty(t, d.Upcoming(), "its end goes with it")
	require.NoError(t, d.ask(models.Suspend, 0, 0))
	assert.ErrorContains(t, d.ask(models.Suspend, 0, 9), "suspended already with no end")
}

func TestATrialCountsFromItsActivationAndWaitsForAnOpenChange(t *testing.T) {
	d := newDiary(t, "trial")
	assert.Empty(t, d.Upcoming())
	d.is(2, models.Active)
	assert.Equal(t, d.day(16), d.Upcoming()[0].At)
	require.NoError(t, d.change("basic"))
	d.answer(models.Outcome{Verdict: &models.Verdict{Refusal: &models.Refusal{Reason: "no"}}})
	d.is(17, models.Modifying)
	require.NoError(t, d.Dismiss("ops"))
	d.is(17, models.Ceased)

	d = newDiary(t, "trial")
	d.on(0)
	require.NoError(t, d.change("basic"))
	d.is(30, models.Active)
	assert.Empty(t, d.Schedule)
}

func TestWhatARestoreBroughtBackWaitsToBeConfirmed(t *testing.T) {
	d := newDiary(t, "basic")
	d.on(0)
	require.NoError(t, d.ask(models.Cease, 3, 0))
	d.Distrust()
	d.Recover(models.Listing{Status: models.Active})
	d.is(4, models.Active)
	assert.Equal(t, models.WaitCode("restored_schedule"), d.Attention.Cause)
	require.NoError(t, d.Confirm("ops", ""))
	d.is(4, models.Ceased)
}

func TestAHeldRefusalTellsGPMNothingUntilAPersonConfirmsIt(t *testing.T) {
	d := newDiary(t, "basic")
	d.answer(models.Outcome{HoldRefusal: true, Verdict: &models.Verdict{Refusal: &models.Refusal{Reason: "No room."}}})
	d.is(1, models.Activating)
	assert.Equal(t, "The backend refused the start: No room.", d.Attention.Reason)
	require.NoError(t, d.Reject("ops", d.Open[0], models.Refusal{}))
	status, sent := d.on(1)
	assert.Equal(t, []any{models.Ceased, "No room."}, []any{status, sent["reason"]})
}

func TestGPMIsSentAsEmptyWhatItShouldNoLongerHave(t *testing.T) {
	d := newDiary(t, "basic")
	d.on(0)
	require.NoError(t, d.SetAttributes("ops", map[string]string{"url": "a", "user": "b"}))
	require.NoError(t, d.change("basic", "A"))
	d.answer(models.Outcome{Verdict: &models.Verdict{Refusal: &models.Refusal{Reason: "no"}}})
	require.NoError(t, d.Dismiss("ops"))
	_, sent := d.on(1)
	assert.Equal(t, "no", sent["reason"])

	require.NoError(t, d.ChangeAttributes("ops", nil, []string{"url"}))
	_, sent = d.on(2)
	assert.Equal(t, map[string]string{"url": "", "user": "b"}, sent, "the refusal still stands")
	require.NoError(t, d.change("basic", "B"))
	_, sent = d.on(3)
	assert.Equal(t, map[string]string{"reason": "", "user": "b"}, sent)
	assert.Empty(t, d.Retracted)
}

func TestAnotherOfferAtGPMIsFlaggedUntilTheOffersAgree(t *testing.T) {
	d := newDiary(t, "basic")
	d.on(0)
	d.Reconcile(models.Listing{Status: models.Active, OfferID: "other"})
	assert.ErrorContains(t, d.AdoptOffer("ops", offersWithDates), "another product")
	d.Reconcile(models.Listing{Status: models.Active, OfferID: "old"})
	require.NoError(t, d.Retry("ops"))
	require.NoError(t, d.ask(models.Suspend, 0, 0))
	d.is(1, models.Suspended)
	assert.Equal(t, "GPM shows offer old, but it is basic here", d.Attention.Reason)
	require.NoError(t, d.AdoptOffer("ops", offersWithDates))
	d.is(2, models.Suspended)
	assert.Equal(t, []any{"old", ""}, []any{d.Plan.OfferID, d.Attention.Reason})

	require.NoError(t, d.change("old", "A"), "a retired offer's customers may change all else")
	assert.ErrorContains(t, d.change("other"), "another product")
	assert.ErrorContains(t, newDiary(t, "basic").change("old"), "no longer sold")
}

func TestAResendThatLeavesAStoppedCustomerInServiceNeedsAttentionAtOnce(t *testing.T) {
	d := newDiary(t, "basic")
	d.on(0)
	require.NoError(t, d.ask(models.Suspend, 0, 0))
	d.on(1)
	require.NoError(t, d.Resend("ops"))
	d.answer(models.Outcome{Verdict: &models.Verdict{}})
	assert.True(t, d.Progress().Urgent())
	d.answer(models.Outcome{Failure: "500"})
	assert.Equal(t, models.WaitCode("resend_left_in_service"), d.Attention.Cause)
}
