package models_test

import (
	"cmp"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/gpmbridge/gpmbridge/internal/test/seeded"
	"github.com/gpmbridge/gpmbridge/models"
)

func (d *desk) resend() {
	require.NoError(d.t, d.Resend("ops"))
	d.Balance()
}

func TestResendActivatesThenStopsAndChangesNoStatus(t *testing.T) {
	for status, heard := range map[models.Status][]string{
		models.Active: {"activate"}, models.Suspended: {"activate", "suspend"}, models.Paused: {"activate", "pause"}, models.Modifying: {"activate", "modify", "ACTIVE"},
	} {
		d := deskIn(t, status)
		entitled := d.Entitled()
		d.resend()
		d.resend()
		assert.Equal(t, []any{status, entitled}, []any{d.Status, d.Entitled()})
		assert.Equal(t, heard, d.drain())
	}
	for _, status := range []models.Status{models.Activating, models.Ceasing} {
		assert.IsType(t, &models.ConflictError{}, deskIn(t, status).Resend("ops"))
	}
}

func TestResendFollowsACallThatWasUnderWay(t *testing.T) {
	d := deskIn(t, models.Active)
	d.ask(models.Suspend)
	call := d.begin()
	d.resend()
	d.end(call, done())
	assert.Equal(t, []string{"activate", "suspend", "SUSPENDED"}, d.drain())
}

func TestRefusedResendCeasesNobody(t *testing.T) {
	d := deskIn(t, models.Active)
	d.resend()
	d.provision(refused("It exists"))
	assert.Empty(t, d.drain())
	assert.Equal(t, models.Active, d.Status)
	assert.Contains(t, d.Attention.Reason, "It exists")
}

func TestNewAttributesOfAResendReachGPM(t *testing.T) {
	d := deskIn(t, models.Active)
	d.resend()
	call := d.provision(models.Outcome{Verdict: &models.Verdict{Attributes: map[string]string{"tenant": "new"}}})
	assert.Empty(t, call.Completed.Outlets, "everything is added")
	assert.Equal(t, map[string]string{"tenant": "new"}, d.report(models.Reply{}).Attributes)
}

func TestAttributesSetLastWin(t *testing.T) {
	d := deskIn(t, models.Modifying)
	require.NoError(t, d.Complete("ops", d.Open[0], map[string]string{"password": "old", "url": "kept"}))
	require.NoError(t, d.SetAttributes("ops", map[string]string{"password": "rotated"}))
	d.Balance()
	assert.Nil(t, d.report(models.Reply{}), "a report now would confirm the change")
	d.provision(done())
	assert.Equal(t, map[string]string{"password": "rotated", "url": "kept"}, d.report(models.Reply{}).Attributes)
	for _, event := range d.Events {
		assert.NotContains(t, event.Message, "rotated")
	}
	assert.IsType(t, &models.ConflictError{}, deskIn(t, models.Ceased).SetAttributes("ops", map[string]string{"a": "b"}))
}

func TestBackendThatLosesItsDataEndsAsTheStoreDoes(t *testing.T) {
	seeded.Check(t, 5000, func(t *rapid.T) {
		d := deskIn(t, models.Active)
		status, plan, seen := models.Active, d.Plan, d.Version
		var call *models.Call
		answer := func(fails bool) {
			kind := call.Operation.Kind
			if fails || status == "" && kind != models.Activate && kind != models.Cease {
				d.end(call, models.Outcome{Failure: "no such tenant"})
			} else {
				to := map[models.Kind]models.Status{models.Modify: status, models.Suspend: models.Suspended, models.Pause: models.Paused, models.Cease: models.Ceased}[kind]
				status, plan = cmp.Or(to, models.Active), call.Target
				d.end(call, done())
			}
			call = nil
		}
		advance := func(fails bool) {
			if call != nil {
				answer(fails)
			} else if call = d.begin(); call != nil {
				require.GreaterOrEqual(t, call.Operation.Version, seen)
				seen = call.Operation.Version
			}
		}
		actions := []string{"lose", "advance", "advance", "advance", "fail", "A", "B", "suspend", "pause", "resume"}
		for _, action := range rapid.SliceOfN(rapid.SampledFrom(actions), 0, 25).Draw(t, "actions") {
			switch action {
			case "lose":
				if call != nil && call.Operation.Kind == models.Activate {
					answer(false) // A resend adds nothing while its activation is open, so the loss comes after that.
				}
				status = ""
				d.resend()
			case "advance", "fail":
				advance(action == "fail")
			case "A", "B":
				d.modify(action)
			default:
				_, _ = d.Ask("ops", models.Kind(action), "", nil) // A conflict changes nothing.
				d.Balance()
			}
		}
		for steps := 0; len(d.Open) > 0 || call != nil; steps++ {
			require.Less(t, steps, 200, "the work never ends")
			advance(false)
		}
		require.Equal(t, []any{d.Status, d.Plan}, []any{status, plan})
	})
}

func TestErrorThatRepeatsAnAttributeIsKeptWithoutIt(t *testing.T) {
	d := deskIn(t, models.Active)
	require.NoError(t, d.SetAttributes("ops", map[string]string{"password": `hunter"2-long`, "tenant": "5"}))
	d.report(models.Reply{Failure: `500: bad {"password": "hunter\"2-long"}`})
	d.modify("B")
	d.provision(models.Outcome{Failure: `500: cannot log in with hunter"2-long`})
	require.NoError(t, d.NoteProgress(d.Open[0], `trying hunter"2-long`))
	assert.Equal(t, "500: cannot log in with [redacted]", d.Open[0].Failure)
	assert.NotContains(t, fmt.Sprint(d.Events, d.Report, *d.Open[0]), "hunter")
}
