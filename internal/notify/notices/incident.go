package notices

import (
	"crypto/sha256"
	"encoding/base64"
	"slices"
	"time"
)

const (
	// gatherFor lets the cases of one cause come together before the first notice.
	gatherFor = 2 * time.Second
	// calmFor keeps a gap between two cases from passing for the end.
	calmFor = 3 * time.Second
)

// An alert is one case of a topic. Its key tells it from an earlier case of the same subscription.
type alert struct {
	Topic, Key, SubscriptionID string
	Since                      time.Time
}

func (c alert) digest() string {
	sum := sha256.Sum256([]byte(c.Key + c.Since.UTC().Format(time.RFC3339Nano)))
	return base64.RawStdEncoding.EncodeToString(sum[:9])
}

// An incident is what has been told of one topic. All replicas share it.
type incident struct {
	// Told has the sorted digests of the cases that there were at the last notice.
	Told    []string  `json:"told,omitempty"`
	Notices int       `json:"notices,omitempty"`
	LastAt  time.Time `json:"last_at,omitzero"`
	// Tally is of the cases that the all-clear will be for or, for starts and ceases, of those not yet told.
	Tally     tally     `json:"tally,omitzero"`
	CalmSince time.Time `json:"calm_since,omitzero"`
}

type tally struct {
	Count int      `json:"count"`
	First []string `json:"first"`
	// List names all its subscriptions in the store. A tally that an earlier release began has none.
	List string `json:"list,omitempty"`

	unsaved []alert
}

func (t *tally) add(alerts ...alert) {
	for _, a := range alerts {
		if t.Count == 0 && a.SubscriptionID != "" {
			t.List = newListID()
		}
		if t.Count++; len(t.First) < firstFew && a.SubscriptionID != "" && !slices.Contains(t.First, a.SubscriptionID) {
			t.First = append(t.First, a.SubscriptionID)
		}
	}
	t.unsaved = append(t.unsaved, alerts...)
}

// An announcement is a notice that is due, not yet in words.
type announcement struct {
	tally
	// example is the case whose cause is given.
	example  alert
	allClear bool
}

// follow takes all the cases that there are now, and returns the notice that is due, if any is.
func (e *incident) follow(t topic, alerts []alert, now time.Time) *announcement {
	if len(alerts) == 0 {
		return e.calm(t, now)
	}
	e.CalmSince = time.Time{}
	var fresh []alert
	digests := make([]string, len(alerts))
	for i, c := range alerts {
		digests[i] = c.digest()
		if _, told := slices.BinarySearch(e.Told, digests[i]); !told {
			fresh = append(fresh, c)
		}
	}
	slices.SortStableFunc(fresh, func(a, b alert) int { return a.Since.Compare(b.Since) })
	if len(fresh) == 0 || now.Sub(fresh[0].Since) < gatherFor || !e.takeTurn(t.spacing, now) {
		return nil
	}
	slices.Sort(digests)
	e.Told = digests
	due := &announcement{example: fresh[0]}
	due.add(fresh...)
	if t.allClear != "" {
		e.Tally.add(fresh...)
		due.Count, due.unsaved = len(alerts), alerts // How bad it is, not how much worse.
	}
	return due
}

func (e *incident) calm(t topic, now time.Time) *announcement {
	switch {
	case t.allClear == "" || e.Notices == 0:
		e.Told = nil
	case e.CalmSince.IsZero():
		e.CalmSince = now
	case now.Sub(e.CalmSince) >= calmFor:
		due := &announcement{tally: e.Tally, allClear: true}
		*e = incident{}
		return due
	}
	return nil
}

// flush is follow for a topic whose cases are events, which have been added to the tally.
func (e *incident) flush(t topic, now time.Time) *announcement {
	if e.Tally.Count == 0 || !e.takeTurn(t.spacing, now) {
		return nil
	}
	due := &announcement{tally: e.Tally}
	e.Tally = tally{}
	return due
}

func (e *incident) takeTurn(p spacing, now time.Time) bool {
	silence := now.Sub(e.LastAt)
	if e.Notices > 0 && silence < p.after(e.Notices) {
		return false
	}
	if p.afresh > 0 && silence > p.afresh {
		e.Notices = 0
	}
	e.Notices, e.LastAt = e.Notices+1, now
	return true
}
