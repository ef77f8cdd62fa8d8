// Package moving imports subscriptions from a file of CSV or JSON Lines, and exports them to one.
package moving

import (
	"context"
	"errors"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

// Options are all optional.
type Options struct {
	DryRun bool
	// Encoding is for a file that is not Unicode, and whose code page cannot be told.
	Encoding  string
	Catalogue models.Catalogue
	Locations []gpm.Location
	Progress  func(done, total int, text string)
}

// An Outcome is what an import did, or would do.
type Outcome struct {
	DryRun   bool `json:"dry_run"`
	Imported int  `json:"imported"`
	// Present counts the rows whose subscription was here already, and Differing those of them that say something else of it.
	Present   int `json:"already_here"`
	Differing int `json:"differing"`
	// Notes are for a person to read, and keep nothing from being imported.
	Notes []string `json:"notes"`
}

// Import takes over all of a file's subscriptions or none, and leaves alone those that the store has.
// If rows are bad, its error is a [*Problems].
func Import(ctx context.Context, db *store.Store, path string, options Options) (Outcome, error) {
	outcome := Outcome{DryRun: options.DryRun, Notes: []string{}}
	if options.Progress == nil {
		options.Progress = func(int, int, string) {}
	}
	from, err := openSource(path, options.Encoding)
	if err != nil {
		return outcome, err
	}
	defer from.file.Close()

	// The check is a pass of its own, so that a bad file never holds a lock.
	check := newReading(options)
	if err := check.read(from, "Checking", func(b batch) error { return check.compare(ctx, db, b, &outcome) }); err != nil {
		return outcome, err
	}
	outcome.Notes = append(outcome.Notes, check.notes...)
	if err := check.problems.orNil(); err != nil || options.DryRun || outcome.Imported == 0 {
		return outcome, err
	}

	rows := outcome.Imported + outcome.Present
	outcome.Imported, err = db.Tables().Import(ctx, func(insert func([]*models.Subscription) error) error {
		again := newReading(options)
		if err := again.read(from, "Importing", func(b batch) error { return insert(b.subscriptions) }); err != nil {
			return err
		}
		if again.problems.count() > 0 || len(again.lines) != rows {
			return errChanged
		}
		return nil
	})
	outcome.Present = rows - outcome.Imported
	return outcome, err
}

var errChanged = errors.New("the file changed while it was being read, so nothing was imported")
