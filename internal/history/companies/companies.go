// Package companies keeps what GPM calls each company and its shops, so that people can find them by name.
package companies

import (
	"context"
	"slices"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

const namesPerQuery = 1000

// Names returns each company's name, which is empty while it is not known.
func Names(ctx context.Context, db tables.DB, companies ...models.Company) ([]string, error) {
	known := map[models.Company]string{}
	for group := range slices.Chunk(companies, namesPerQuery) {
		ids := make([]string, len(group))
		for i, company := range group {
			ids[i] = tables.Lower(company.BusinessID)
		}
		var rows []struct {
			models.Company
			Name string
		}
		if err := db.Read(ctx, func(tx *gorm.DB) error { return tx.Table("companies").Find(&rows, "business_id IN ?", ids).Error }); err != nil {
			return nil, err
		}
		for _, row := range rows {
			known[row.Company] = row.Name
		}
	}
	names := make([]string, len(companies))
	for i, company := range companies {
		names[i] = known[models.Company{Location: company.Location, BusinessID: tables.Lower(company.BusinessID)}]
	}
	return names, nil
}

// NamesOf is [Names] for the companies that have these subscriptions.
func NamesOf(ctx context.Context, db tables.DB, subscriptions ...*models.Subscription) ([]string, error) {
	companies := make([]models.Company, len(subscriptions))
	for i, s := range subscriptions {
		companies[i] = models.Company{Location: s.Location, BusinessID: s.BusinessID}
	}
	return Names(ctx, db, companies...)
}
