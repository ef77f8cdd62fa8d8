package moving

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/history/companies"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

// Exported is what an export wrote.
type Exported struct {
	Path       string       `json:"path"`
	Written    int          `json:"exported"`
	Unfinished []Unfinished `json:"unfinished"`
}

// Unfinished is a subscription with work that a file cannot carry.
type Unfinished struct {
	ID         string        `json:"id"`
	Status     models.Status `json:"status"`
	WaitingFor string        `json:"waiting_for"`
	// WrittenAs is its last settled status. One that has none is left out.
	WrittenAs models.Status `json:"written_as,omitempty"`
}

// ExportOptions are all optional.
type ExportOptions struct {
	// Separator is for CSV, and Zone for a workbook's dates.
	Separator rune
	Zone      *time.Location
	Progress  func(done, total int, text string)
}

type exporter interface {
	add(s *models.Subscription, companyName string) error
	Finish() error
	Close() error
}

// Export writes every subscription as it last stood settled: as a workbook or CSV if the path ends in .xlsx or .csv, and else as JSON Lines.
// The file is its owner's alone, and replaces any other only once it is whole.
func Export(ctx context.Context, db *store.Store, path string, options ExportOptions) (Exported, error) {
	exported := Exported{Path: path, Unfinished: []Unfinished{}}
	counts, err := db.Counts(ctx)
	if err != nil {
		return exported, err
	}
	var total int
	for _, count := range counts.ByStatus {
		total += int(count)
	}
	err = Replace(path, func(file io.Writer) error {
		out, err := newExporter(ctx, db, file, path, options)
		if err != nil {
			return err
		}
		defer out.Close()
		var batch []*models.Subscription
		err = db.Tables().Walk(ctx, func(s *models.Subscription) error {
			if batch = append(batch, s); len(batch) < tables.Page {
				return nil
			}
			err := exported.add(ctx, db, out, batch)
			if batch = nil; options.Progress != nil {
				options.Progress(exported.Written, total, fmt.Sprintf("Exported %d of %d", exported.Written, total))
			}
			return err
		})
		if err == nil {
			err = exported.add(ctx, db, out, batch)
		}
		if err != nil {
			return err
		}
		return out.Finish()
	})
	return exported, err
}

func newExporter(ctx context.Context, db *store.Store, file io.Writer, path string, options ExportOptions) (exporter, error) {
	switch {
	case strings.EqualFold(filepath.Ext(path), ".csv"):
		return newSheetExport(ctx, db, file, sheet.Format{Separator: options.Separator})
	case options.Separator != 0:
		return nil, errors.New("a separator is only for a .csv file")
	case sheet.IsWorkbookName(path):
		return newSheetExport(ctx, db, file, sheet.Format{Workbook: true, Zone: cmp.Or(options.Zone, time.UTC)})
	}
	return jsonExport{file}, nil
}

func (e *Exported) add(ctx context.Context, db *store.Store, out exporter, batch []*models.Subscription) error {
	names, err := companies.NamesOf(ctx, db.Tables(), batch...)
	for i := 0; i < len(batch) && err == nil; i++ {
		s := batch[i]
		if s.WaitingSince != nil {
			e.Unfinished = append(e.Unfinished, Unfinished{s.GPMID(), s.Status, s.Holdup(), s.Settled})
		}
		if s.Settled != "" {
			e.Written++
			err = out.add(s, names[i])
		}
	}
	return err
}
