package moving

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/gpmbridge/gpmbridge/models"
)

// schedule reads what an export wrote, or a list such as [{"action": "cease", "at": "2027-03-01T00:00:00Z"}].
func (w *row) schedule() (all []models.Scheduled) {
	const most = 20
	if !w.has(scheduled) {
		return nil
	}
	if json.Unmarshal([]byte(w.cells[scheduled].text), &all) != nil || len(all) > most {
		w.fail(scheduled, "is not a JSON list of up to %d objects, each with an action and an RFC 3339 time as at", most)
		return nil
	}
	for i, each := range all {
		each.Action = models.Kind(models.NormalID(string(each.Action)))
		switch {
		case !slices.Contains([]models.Kind{models.Suspend, models.Pause, models.Resume, models.Cease}, each.Action):
			w.fail(scheduled, "has the action %s: use suspend, pause, resume or cease", quoted(string(each.Action)))
		case each.At.Year() < 2000 || each.At.UTC().Year() > 9999:
			w.fail(scheduled, "has an action with no time")
		case each.At.Before(w.now):
			w.note("Some scheduled actions are overdue. They happen as soon as the service sees them.")
		}
		each.At, each.Reason, each.Actor = each.At.UTC(), models.Excerpt(each.Reason), models.Excerpt(cmp.Or(each.Actor, models.ActorBridge))
		all[i] = each
	}
	return all
}
