package moving

import (
	"encoding/json"
	"io"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/internal/engine/backendevent"
	"github.com/gpmbridge/gpmbridge/models"
)

// A line has the fields of the vendor API's subscription that last.
type line struct {
	backend.Subscription
	CompanyName string             `json:"company_name,omitempty"`
	Status      models.Status      `json:"status"`
	Version     int64              `json:"version"`
	StartedAt   time.Time          `json:"started_at"`
	CeasedAt    *time.Time         `json:"ceased_at"`
	ErasedAt    *time.Time         `json:"erased_at,omitempty"`
	LastReport  *lastReport        `json:"last_report"`
	Scheduled   []models.Scheduled `json:"scheduled,omitempty"`
}

type lastReport struct {
	Status models.Status `json:"status"`
	At     time.Time     `json:"at"`
}

// A jsonExport writes a line for each subscription.
type jsonExport struct{ file io.Writer }

func (e jsonExport) add(s *models.Subscription, name string) error {
	next := line{
		Subscription: backendevent.SubscriptionOf(s, s.Plan), CompanyName: name,
		Status: s.Settled, Version: s.Version, StartedAt: s.StartedAt, CeasedAt: s.CeasedAt, ErasedAt: s.ErasedAt, Scheduled: s.Upcoming(),
	}
	if s.Report.ToldAt != nil {
		next.LastReport = &lastReport{s.Report.Told, *s.Report.ToldAt}
	}
	_, err := io.WriteString(e.file, asJSON(next)+"\n")
	return err
}

func (jsonExport) Finish() error { return nil }
func (jsonExport) Close() error  { return nil }

// asJSON spells out the sign of a lost letter, which an import would otherwise take for damage to the file.
func asJSON(value any) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // It holds only text, numbers and times.
	return strings.ReplaceAll(strings.TrimSpace(text.String()), "\ufffd", `\ufffd`)
}
