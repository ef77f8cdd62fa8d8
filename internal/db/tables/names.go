package tables

import (
	"context"
	"slices"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/models"
)

// CompaniesOf returns the companies behind a few subscriptions and orders that were turned away. A stranger's word is not taken.
func (d DB) CompaniesOf(ctx context.Context, subscriptionIDs, turnedAwayKeys []string) (found []models.Company, err error) {
	err = d.Read(ctx, func(tx *gorm.DB) error {
		return tx.Raw(`SELECT location, business_id FROM subscriptions WHERE id IN ? AND business_id <> ''
			UNION SELECT location, business_id FROM turned_away WHERE key IN ? AND business_id <> '' AND NOT stranger
			ORDER BY 2`, subscriptionIDs, turnedAwayKeys).Scan(&found).Error
	})
	return found, err
}

// AskedAbout tells whether GPM has been asked for the name of each of a few companies, whatever it answered.
func (d DB) AskedAbout(ctx context.Context, companies []models.Company) (bool, error) {
	var ids []string
	for _, company := range companies {
		ids = append(ids, Lower(company.BusinessID))
	}
	var asked []models.Company
	err := d.Read(ctx, func(tx *gorm.DB) error { return tx.Table("companies").Find(&asked, "business_id IN ?", ids).Error })
	return !slices.ContainsFunc(companies, func(company models.Company) bool {
		return !slices.Contains(asked, models.Company{Location: company.Location, BusinessID: Lower(company.BusinessID)})
	}), err
}

// SpeltIDs gives those of some subscriptions' ids that GPM and the backend spell in another letter case.
func (d DB) SpeltIDs(ctx context.Context, ids []string) (map[string]string, error) {
	var found []struct{ ID, SpeltID string }
	err := d.Read(ctx, func(tx *gorm.DB) error {
		return tx.Raw("SELECT id, spelt_id FROM subscriptions WHERE id IN ? AND spelt_id <> ''", ids).Scan(&found).Error
	})
	spelt := map[string]string{}
	for _, s := range found {
		spelt[s.ID] = s.SpeltID
	}
	return spelt, err
}
