package notices

import (
	"context"
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

const trialWarning = 3 * 24 * time.Hour

// readAlerts returns all that there are now, by topic. byHand means that there is no backend to complete an order.
func readAlerts(ctx context.Context, db tables.DB, byHand bool) (map[string][]alert, error) {
	forPeople := []models.WaitCode{models.WaitApproval}
	if byHand {
		forPeople = append(forPeople, models.WaitCompletion)
	}
	flagged, flaggedErr := db.NeedingAttention(ctx)
	waiting, waitingErr := db.WaitingFor(ctx, forPeople)
	trials, trialsErr := db.EndingTrials(ctx, clock.Now().Add(trialWarning))
	var found []alert
	err := db.Read(ctx, func(tx *gorm.DB) error {
		// The time is left out, since a repeat of the request moves it.
		return tx.Raw(`SELECT CASE WHEN stranger THEN 'stranger' ELSE 'turned_away' END AS topic, key FROM turned_away
			WHERE stranger IN (true, false) AND at > ?`, clock.Now().Add(-24*time.Hour)).Scan(&found).Error
	})
	for _, c := range flagged {
		topic := c.Code.Topic()
		if topic == "" || slices.Contains(forPeople, c.Code) { // An earlier release stores no code.
			topic = "decision"
		}
		found = append(found, alert{topic, c.Key, c.SubscriptionID, c.Since})
	}
	for _, c := range waiting {
		found = append(found, alert{approval, c.Key, c.SubscriptionID, c.Since})
	}
	for _, c := range trials {
		found = append(found, alert{Topic: trialEnding, Key: c.Key, SubscriptionID: c.SubscriptionID})
	}
	byTopic := map[string][]alert{}
	for _, c := range found {
		byTopic[c.Topic] = append(byTopic[c.Topic], c)
	}
	return byTopic, errors.Join(flaggedErr, waitingErr, trialsErr, err)
}
