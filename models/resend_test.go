package models_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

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
	for _, status := range []models.Status{models.Activating, models.Ceasing, models.Ceased} {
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
