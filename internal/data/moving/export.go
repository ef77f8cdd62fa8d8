package moving

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"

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

// Export writes every subscription as it last stood settled: as CSV if the path ends in .csv, and else as JSON Lines.
// The file is its owner's alone, and replaces any other only once it is whole.
func Export(ctx context.Context, db *store.Store, path string, progress func(done, total int, text string)) (Exported, error) {
	exported := Exported{Path: path, Unfinished: []Unfinished{}}
	counts, err := db.Counts(ctx)
	if err != nil {
		return exported, err
	}
	var total int64
	for _, count := range counts.ByStatus {
		total += count
	}
	err = Replace(path, func(file io.Writer) error {
		write := jsonWriter(file)
		if strings.EqualFold(filepath.Ext(path), ".csv") {
			if write, err = csvWriter(ctx, db, file); err != nil {
				return err
			}
		}
		return db.Tables().Walk(ctx, func(s *models.Subscription) error {
			if s.WaitingSince != nil {
				exported.Unfinished = append(exported.Unfinished, Unfinished{s.GPMID(), s.Status, s.Holdup(), s.Settled})
			}
			if s.Settled == "" {
				return nil
			}
			if exported.Written++; exported.Written%1000 == 0 {
				progress(exported.Written, int(total), fmt.Sprintf("Exported %d of %d", exported.Written, total))
			}
			return write(s)
		})
	})
	return exported, err
}
