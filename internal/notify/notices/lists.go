package notices

import (
	"context"
	"crypto/rand"
	"strings"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
)

const (
	keepListsFor   = 90 * 24 * time.Hour
	membersAtATime = 5000
)

// A member is a subscription in the list behind a notice's link. No filter of the console could find just those later.
type member struct {
	List, SubscriptionID string
	CreatedAt            time.Time
}

func (member) TableName() string { return "notice_lists" }

func newListID() string { return strings.ToLower(rand.Text()) }

// saveMembers also drops those that are too old.
func saveMembers(tx *gorm.DB, members []member) error {
	if len(members) == 0 {
		return nil
	}
	if err := tx.Delete(&member{}, "created_at < ?", clock.Now().Add(-keepListsFor)).Error; err != nil {
		return err
	}
	return tx.Clauses(clause.OnConflict{DoNothing: true}).CreateInBatches(members, membersAtATime).Error
}

func countMembers(ctx context.Context, db tables.DB, list string) (count int, err error) {
	err = db.Read(ctx, func(tx *gorm.DB) error {
		return tx.Raw("SELECT count(*) FROM notice_lists WHERE list = ?", list).Scan(&count).Error
	})
	return count, err
}

func (t tally) newMembers() (members []member) {
	if t.List == "" {
		return nil
	}
	now := clock.Now()
	for _, a := range t.unsaved {
		members = append(members, member{t.List, a.SubscriptionID, now})
	}
	return members
}
