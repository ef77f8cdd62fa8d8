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

func (e *edit) saveMIDs() error {
	if e.Status == e.found.Status && e.Plan.Equal(e.found.Plan) {
		return nil
	}
	before, after := indexedMIDs(&e.found), indexedMIDs(e.Subscription)
	for gone := range slices.Chunk(before.Without(after).Outlets, rowsPerStatement) {
		if err := e.tx.Delete(&midRow{}, "subscription_id = ? AND mid IN ?", e.ID, gone).Error; err != nil {
			return err
		}
	}
	var added []midRow
	for _, mid := range after.Without(before).Outlets {
		added = append(added, midRow{MID: mid, SubscriptionID: e.ID})
	}
	return insertAll(e.tx, added)
}
