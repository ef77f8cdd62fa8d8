package moving

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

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
	err = replace(path, func(file io.Writer) error {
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

func replace(path string, write func(io.Writer) error) error {
	if err := checkReplaceable(path); err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*") // Only its owner can read it.
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(file)
	if err = errors.Join(write(buffered), buffered.Flush(), file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return nil
}

// checkReplaceable keeps a slip of the hand from putting an export in the place of a device, or of the database itself.
func checkReplaceable(path string) error {
	info, err := os.Lstat(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return errors.New("it exists, and is not a plain file")
	}
	if extension := strings.ToLower(filepath.Ext(path)); info.Size() > 0 && !slices.Contains([]string{".csv", ".jsonl", ".ndjson"}, extension) {
		return errors.New("it exists, and only a .csv or .jsonl file is replaced")
	}
	return nil
}

// A line has the fields of the vendor API's subscription that last.
type line struct {
	ID         string `json:"id"`
	Location   string `json:"location"`
	Market     string `json:"market"`
	BusinessID string `json:"business_id"`
	CompanyKey string `json:"company_key"`
	models.Plan
	Attributes map[string]string `json:"attributes"`
	Status     models.Status     `json:"status"`
	Version    int64             `json:"version"`
	StartedAt  time.Time         `json:"started_at"`
	CeasedAt   *time.Time        `json:"ceased_at"`
	ErasedAt   *time.Time        `json:"erased_at,omitempty"`
	LastReport *lastReport       `json:"last_report"`
}

type lastReport struct {
	Status models.Status `json:"status"`
	At     time.Time     `json:"at"`
}

func jsonWriter(file io.Writer) func(*models.Subscription) error {
	return func(s *models.Subscription) error {
		next := line{
			ID: s.GPMID(), Location: s.Location, Market: s.Market, BusinessID: s.BusinessID, CompanyKey: s.CompanyKey, Plan: s.Plan,
			Attributes: s.Attributes, Status: s.Settled, Version: s.Version, StartedAt: s.StartedAt, CeasedAt: s.CeasedAt, ErasedAt: s.ErasedAt,
		}
		if s.Report.ToldAt != nil {
			next.LastReport = &lastReport{s.Report.Told, *s.Report.ToldAt}
		}
		_, err := io.WriteString(file, asJSON(next)+"\n")
		return err
	}
}

// asJSON spells out the sign of a lost letter, which an import would otherwise take for damage to the file.
func asJSON(value any) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // It holds only text, numbers and times.
	return strings.ReplaceAll(strings.TrimSpace(text.String()), "\ufffd", `\ufffd`)
}
