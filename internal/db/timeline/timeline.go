// Package timeline pages through tables whose ids begin with a time. One index then serves order, spans of time and expiry.
package timeline

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

var wellFormed = regexp.MustCompile(`^[0-9a-f]{22}$`)

// NewID makes the id of a row for that time.
func NewID(at time.Time) string { return fmt.Sprintf("%s%08x", Start(at), rand.Uint32()) }

// Start sorts ahead of every id of that time or later, and after all others.
func Start(at time.Time) string { return fmt.Sprintf("%014x", min(max(at.UnixMicro(), 0), 1<<56-1)) }

// IsID tells whether text could be an id.
func IsID(text string) bool { return wellFormed.MatchString(text) }

// Oldest is the [Start] of what is still kept.
func Oldest(keep time.Duration) string { return Start(clock.Now().Add(-keep)) }

// A Span asks for one page, newest first. It includes Since and leaves out Until. Either may be zero.
type Span struct {
	Since, Until time.Time
	Cursor       string
	Limit        int
}

// Page reads the rows of a query that lie in the span, and gives the cursor of the following page, if there is one.
func Page[Row any](tx *gorm.DB, span Span, id func(Row) string) (rows []Row, next string, err error) {
	if !span.Since.IsZero() {
		tx = tx.Where("id >= ?", Start(span.Since))
	}
	if !span.Until.IsZero() {
		tx = tx.Where("id < ?", Start(span.Until))
	}
	if span.Cursor != "" {
		if !IsID(span.Cursor) {
			return nil, "", models.FieldErrors{"cursor": "is not one that a list gave as next"}
		}
		tx = tx.Where("id < ?", span.Cursor)
	}
	if err := tx.Order("id DESC").Limit(span.Limit + 1).Find(&rows).Error; err != nil || len(rows) <= span.Limit {
		return rows, "", err
	}
	return rows[:span.Limit], id(rows[span.Limit-1]), nil
}
