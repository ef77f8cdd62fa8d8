// Package companies keeps what GPM calls each company and its shops, so that people can find them by name.
package companies

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/companynames"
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

// Labels gives for a few subscriptions, by their ids, the company's name or else its business id. An erased one has neither.
func Labels(ctx context.Context, db tables.DB, subscriptionIDs []string) (map[string]string, error) {
	var owners map[string]companynames.Owner
	err := db.Read(ctx, func(tx *gorm.DB) (err error) {
		owners, err = companynames.Owners(tx, subscriptionIDs)
		return err
	})
	if err != nil {
		return nil, err
	}
	ids, companies := slices.Collect(maps.Keys(owners)), []models.Company{}
	for _, id := range ids {
		companies = append(companies, models.Company{Location: owners[id].Location, BusinessID: owners[id].BusinessID})
	}
	names, err := Names(ctx, db, companies...)
	labels := map[string]string{}
	for i, name := range names {
		labels[ids[i]] = cmp.Or(name, companies[i].BusinessID)
	}
	return labels, err
}
