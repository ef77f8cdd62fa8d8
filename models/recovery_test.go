package models_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/models"
)

// drain carries out all that is due, and returns what the backend and GPM heard.
func (d *desk) drain() (heard []string) {
	d.Balance()
	for last := int64(0); d.Step != (models.Step{}); {
		if call := d.provision(done()); call != nil {
			require.Greater(d.t, call.Operation.Version, last)
			heard, last = append(heard, string(call.Operation.Kind)), call.Operation.Version
		}
	}
	if statement := d.report(models.Reply{}); statement != nil {
		heard = append(heard, string(statement.Status))
	}
	return heard
}

// restored has been through the first step of a recovery.
func (d *desk) restored() *desk {
	d.Balance()
	d.Version += 1000
	d.Distrust()
	require.Empty(d.t, d.drain(), "nothing may be done again before it is checked")
	return d
}

func TestRestoredWorkIsCheckedAgainstGPM(t *testing.T) {
	const earlier, later = -time.Hour, time.Hour
	suspending := func(d *desk) { d.ask(models.Suspend) }
	resuming := func(d *desk) { d.ask(models.Resume) }
	unreported := func(d *desk) { d.ask(models.Resume); d.provision(done()) }
	for name, c := range map[string]struct {
		backup    models.Status
		and       func(*desk)
		gpm       models.Status
		modified  time.Duration
		heard     []string
		ends      models.Status
		attention string
	}{
		"a start that GPM awaits":         {models.Activating, nil, models.Activating, 0, []string{"activate", "ACTIVE"}, models.Active, ""},
		"a start since finished":          {models.Activating, nil, models.Active, later, nil, models.Active, "attributes"},
		"a start since suspended":         {models.Activating, nil, models.Suspended, later, nil, models.Suspended, "attributes"},
		"a start since ceased":            {models.Activating, nil, models.Ceased, later, []string{"cease"}, models.Ceased, ""},
		"a start that GPM is ceasing":     {models.Activating, nil, models.Ceasing, later, nil, models.Activating, "cease it"},
		"a start that GPM lacks":          {models.Activating, nil, "", 0, nil, models.Activating, "does not list"},
		"a change that GPM awaits":        {models.Modifying, nil, models.Modifying, 0, []string{"modify", "ACTIVE"}, models.Active, ""},
		"a change, and GPM awaits a next": {models.Modifying, nil, models.Modifying, later, nil, models.Modifying, "later work"},
		"a change since finished":         {models.Modifying, nil, models.Active, later, nil, models.Modifying, "later work"},
		"a change since ceased":           {models.Modifying, nil, models.Ceased, later, []string{"cease"}, models.Ceased, ""},
		"a cease that GPM awaits":         {models.Ceasing, nil, models.Ceasing, 0, []string{"cease", "CEASED"}, models.Ceased, ""},
		"a cease since finished":          {models.Ceasing, nil, models.Ceased, later, []string{"cease"}, models.Ceased, ""},
		"a suspension not yet made":       {models.Active, suspending, models.Active, earlier, []string{"suspend", "SUSPENDED"}, models.Suspended, ""},
		"a suspension since made":         {models.Active, suspending, models.Suspended, later, nil, models.Suspended, ""},
		"a resumption perhaps undone":     {models.Suspended, resuming, models.Suspended, later, nil, models.Suspended, "later work"},
		"a report not yet taken":          {models.Suspended, unreported, models.Suspended, earlier, []string{"ACTIVE"}, models.Active, ""},
		"a report perhaps outdated":       {models.Suspended, unreported, models.Suspended, later, nil, models.Active, "later work"},
		"a report since ceased":           {models.Suspended, unreported, models.Ceased, later, nil, models.Ceased, ""},
		"settled, since ceased":           {models.Active, nil, models.Ceased, later, nil, models.Ceased, ""},
		"settled, since paused":           {models.Active, nil, models.Paused, later, nil, models.Paused, "check that your backend"},
		"settled, since resumed":          {models.Suspended, nil, models.Active, later, nil, models.Suspended, "GPM shows"},
	} {
		t.Run(name, func(t *testing.T) {
			d := deskIn(t, c.backup)
			if c.and != nil {
				c.and(d)
			}
			d.restored().Recover(models.Listing{Status: c.gpm, Modified: d.Now.Add(c.modified)})
			assert.Equal(t, c.heard, d.drain())
			assert.Equal(t, c.ends, d.Status)
			assert.Equal(t, c.attention != "", d.Attention.Since != nil)
			assert.Contains(t, d.Attention.Reason, c.attention)
			assert.False(t, d.Failing(), "a retry of all that fails must leave it alone")
		})
	}
}

func TestPersonDecidesWorkInDoubt(t *testing.T) {
	for name, c := range map[string]struct {
		decide  func(*desk) error
		heard   []string
		outlets []string
	}{
		"retry":    {func(d *desk) error { return d.Retry("ops") }, []string{"modify", "ACTIVE"}, []string{"B"}},
		"complete": {func(d *desk) error { return d.Complete("ops", d.Open[0], nil) }, []string{"ACTIVE"}, []string{"B"}},
		"dismiss":  {func(d *desk) error { return d.Dismiss("ops") }, nil, []string{"A"}},
		"cease":    {func(d *desk) error { d.ask(models.Cease); return nil }, []string{"cease", "CEASED"}, []string{"A"}},
	} {
		d := deskIn(t, models.Modifying).restored()
		require.NoError(t, c.decide(d), name)
		assert.Equal(t, c.heard, d.drain(), name)
		assert.Equal(t, c.outlets, d.Plan.Outlets, name)
		assert.Nil(t, d.Attention.Since, name)
	}
}
