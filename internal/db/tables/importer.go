package tables

import "github.com/gpmbridge/gpmbridge/models"

// An Importer writes within an import's one transaction, and wakes no workflow.
type Importer interface {
	// Insert passes over an id that the store has. A subscription without a version gets the lowest that is safe.
	Insert([]*models.Subscription) error
	// Correct locks some subscriptions, and saves what [models.Ledger.Correct] does to them within rule.
	Correct(ids []string, rule func(l *models.Ledger, trail []models.Event)) error
	// Name gives names to customers, by their business ids in lower case. A name from GPM always stays, and one from an earlier file unless replace is set.
	Name(names map[models.Company]string, replace bool) error
}
