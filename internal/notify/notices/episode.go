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

// A concern is one case of a topic. Its key tells it from an earlier case of the same subscription.
type concern struct {
	Topic, Key, SubscriptionID string
	Since                      time.Time
}

func (c concern) digest() string {
	sum := sha256.Sum256([]byte(c.Key + c.Since.UTC().Format(time.RFC3339Nano)))
	return base64.RawStdEncoding.EncodeToString(sum[:9])
}

// An episode is what has been told of one topic. All replicas share it.
type episode struct {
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
}

func (t *tally) add(concerns ...concern) {
	for _, c := range concerns {
		if t.Count++; len(t.First) < firstFew && c.SubscriptionID != "" && !slices.Contains(t.First, c.SubscriptionID) {
			t.First = append(t.First, c.SubscriptionID)
		}
	}
}

// news is a notice that is due, not yet in words.
type news struct {
	tally
	// example is the case whose cause is given.
	example  concern
	allClear bool
}

// follow takes all the cases that there are now, and returns the notice that is due, if any is.
func (e *episode) follow(t topic, concerns []concern, now time.Time) *news {
	if len(concerns) == 0 {
		return e.calm(t, now)
	}
	e.CalmSince = time.Time{}
	var fresh []concern
	digests := make([]string, len(concerns))
	for i, c := range concerns {
		digests[i] = c.digest()
		if _, told := slices.BinarySearch(e.Told, digests[i]); !told {
			fresh = append(fresh, c)
		}
	}
	slices.SortStableFunc(fresh, func(a, b concern) int { return a.Since.Compare(b.Since) })
	if len(fresh) == 0 || now.Sub(fresh[0].Since) < gatherFor || !e.takeTurn(t.pace, now) {
		return nil
	}
	slices.Sort(digests)
	e.Told = digests
	due := &news{example: fresh[0]}
	due.add(fresh...)
	if t.allClear != "" {
		e.Tally.add(fresh...)
		due.Count = len(concerns) // How bad it is, not how much worse.
	}
	return due
}

func (e *episode) calm(t topic, now time.Time) *news {
	switch {
	case t.allClear == "" || e.Notices == 0:
		e.Told = nil
	case e.CalmSince.IsZero():
		e.CalmSince = now
	case now.Sub(e.CalmSince) >= calmFor:
		due := &news{tally: e.Tally, allClear: true}
		*e = episode{}
		return due
	}
	return nil
}

// flush is follow for a topic whose cases are events, which have been added to the tally.
func (e *episode) flush(t topic, now time.Time) *news {
	if e.Tally.Count == 0 || !e.takeTurn(t.pace, now) {
		return nil
	}
	due := &news{tally: e.Tally}
	e.Tally = tally{}
	return due
}

func (e *episode) takeTurn(p pace, now time.Time) bool {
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
