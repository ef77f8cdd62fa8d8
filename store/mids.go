package store

import (
	"slices"

	"github.com/gpmbridge/gpmbridge/models"
)

type midRow struct {
	MID            string `gorm:"column:mid"`
	SubscriptionID string
}

func (midRow) TableName() string { return "mids" }

// indexedMIDs has none for a start in progress, so that accepting 10,000 outlets costs no more rows than one.
func indexedMIDs(s *models.Subscription) models.Plan {
	if s.Status == models.Activating {
		return models.Plan{}
	}
	return models.Plan{Items: models.Items{Outlets: s.Plan.MIDs()}}
}

func (e *edit) changedMIDs() (gone, added []string) {
	if e.Status == e.found.Status && e.Plan.Equal(e.found.Plan) {
		return nil, nil
	}
	before, after := indexedMIDs(&e.found), indexedMIDs(e.Subscription)
	return before.Without(after).Outlets, after.Without(before).Outlets
}

func (e *edit) saveMIDs() error {
	gone, added := e.changedMIDs()
	for some := range slices.Chunk(gone, rowsPerStatement) {
		if err := e.tx.Delete(&midRow{}, "subscription_id = ? AND mid IN ?", e.ID, some).Error; err != nil {
			return err
		}
	}
	rows := make([]midRow, len(added))
	for i, mid := range added {
		rows[i] = midRow{MID: mid, SubscriptionID: e.ID}
	}
	return insertAll(e.tx, rows)
}
