// Package moving imports subscriptions from a workbook, CSV or JSON Lines, and exports them to one.
package moving

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

// Options are all optional.
type Options struct {
	DryRun bool
	// Update also corrects the subscriptions that came by an import, and have had no order from GPM since.
	Update bool
	// Encoding is for a file that is not Unicode, and whose code page cannot be told.
	Encoding string
	// Sheet names one of a workbook's, and MapPath the file of a [Map].
	Sheet, MapPath string
	// Zone is for the dates that name none. Nil means UTC.
	Zone      *time.Location
	Catalogue models.Catalogue
	Locations []gpm.Location
	// Compare, if set, has a dry run check the file against GPM's lists.
	Compare  *Comparison
	Progress func(done, total int, text string)
}

// An Outcome is what an import did, or would do.
type Outcome struct {
	DryRun   bool `json:"dry_run"`
	Imported int  `json:"imported"`
	// Present counts the rows whose subscription was here already, and Differing those of them that say something else of it.
	Present   int `json:"already_here"`
	Differing int `json:"differing"`
	// With Update, each that differs is either corrected or left.
	Corrected []Correction `json:"corrected,omitempty"`
	Left      []Correction `json:"left,omitempty"`
	// AtGPM is what a comparison found.
	AtGPM []Mismatch `json:"differences_from_gpm,omitempty"`
	// Notes are for a person to read, and keep nothing from being imported.
	Notes []string `json:"notes"`
}

// Import takes over all of a file's subscriptions or none. Without Update it leaves alone those that the store has.
// If rows are bad, its error is a [*Problems].
func Import(ctx context.Context, db *store.Store, path string, options Options) (outcome Outcome, err error) {
	j := &job{Options: options, now: time.Now().UTC().Truncate(time.Microsecond), dateOrders: map[column]sheet.DateOrder{}, offersByName: map[string][]string{}}
	for key, offer := range options.Catalogue {
		j.offersByName[tables.Plain(offer.Name)] = append(j.offersByName[tables.Plain(offer.Name)], key)
	}
	if j.Zone = cmp.Or(j.Zone, time.UTC); j.Progress == nil {
		j.Progress = func(int, int, string) {}
	}
	if j.mapping, err = loadMapping(options.MapPath); err != nil {
		return outcome, err
	}
	if j.from, err = openSource(path, options, j.mapping); err != nil {
		return outcome, err
	}
	defer func() { err = errors.Join(err, j.from.close()) }()

	// The check is a pass of its own, so that a bad file never holds a lock.
	found, err := j.check(ctx, db)
	if err == nil && found.settleDateOrders() {
		found, err = j.check(ctx, db)
	}
	if err == nil {
		err = found.problems.orNil()
	}
	switch {
	case err != nil:
	case options.DryRun && options.Compare != nil:
		found.outcome.AtGPM, err = options.Compare.run(ctx, db, found.listed, j.Progress)
	case !options.DryRun && (found.outcome.Imported > 0 || options.Update):
		err = j.write(ctx, db, found)
	}
	return found.outcome, err
}

// A checked file has been read once, and compared with the store.
type checked struct {
	*reading
	outcome Outcome
	// listed is kept only for a comparison.
	listed map[models.Company][]listed
}

func (j *job) check(ctx context.Context, db *store.Store) (*checked, error) {
	c := &checked{reading: j.newReading(), outcome: Outcome{DryRun: j.DryRun}, listed: map[models.Company][]listed{}}
	err := c.read("Checking", func(batch []*record) error {
		if j.Compare != nil {
			c.keepForComparison(batch)
		}
		return c.compareWithStore(ctx, db, batch)
	})
	c.outcome.Notes = append([]string{}, c.notes...)
	return c, err
}

var errChanged = errors.New("the file changed while it was being read, so nothing was imported")

func (j *job) write(ctx context.Context, db *store.Store, found *checked) (err error) {
	outcome := &found.outcome
	rows, toCorrect := outcome.Imported+outcome.Present, map[string]bool{}
	for _, correction := range outcome.Corrected {
		toCorrect[models.NormalID(correction.ID)] = true
	}
	outcome.Corrected = nil // An order may have come since the check, so each is judged again while it is locked.
	outcome.Imported, err = db.Tables().Import(ctx, func(in tables.Importer) error {
		again := j.newReading()
		if err := again.read("Importing", func(batch []*record) error { return j.writeBatch(in, batch, toCorrect, outcome) }); err != nil {
			return err
		}
		if again.problems.count() > 0 || len(again.lines) != rows {
			return errChanged
		}
		return nil
	})
	outcome.Present = rows - outcome.Imported
	for _, corrections := range [][]Correction{outcome.Corrected, outcome.Left} {
		slices.SortFunc(corrections, func(a, b Correction) int { return cmp.Compare(a.Line, b.Line) })
	}
	return err
}

func (j *job) writeBatch(in tables.Importer, batch []*record, toCorrect map[string]bool, outcome *Outcome) error {
	var subscriptions []*models.Subscription
	wrong, names := map[string]*record{}, map[models.Company]string{}
	for _, r := range batch {
		if toCorrect[r.ID] {
			wrong[r.ID] = r
		} else {
			subscriptions = append(subscriptions, r.Subscription)
		}
		if r.companyName != "" {
			names[models.Company{Location: r.Location, BusinessID: tables.Lower(r.BusinessID)}] = r.companyName
		}
	}
	err := in.Correct(slices.Collect(maps.Keys(wrong)), func(l *models.Ledger, trail []models.Event) { outcome.add(wrong[l.ID].correct(l, trail)) })
	if err != nil {
		return err
	}
	if err := in.Insert(subscriptions); err != nil {
		return err
	}
	return in.Name(names, j.Update)
}
