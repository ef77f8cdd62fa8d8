package companynames

import "gorm.io/gorm"

// An Owner is the company that has a subscription. Its BusinessID is empty once it is erased.
type Owner struct{ ID, Location, Market, BusinessID, CompanyKey string }

// Owners finds those of some subscriptions, by the subscriptions' ids.
func Owners(tx *gorm.DB, subscriptionIDs []string) (map[string]Owner, error) {
	var found []Owner
	err := tx.Raw("SELECT id, location, market, business_id, company_key FROM subscriptions WHERE id IN ?", subscriptionIDs).Scan(&found).Error
	owners := map[string]Owner{}
	for _, owner := range found {
		owners[owner.ID] = owner
	}
	return owners, err
}
