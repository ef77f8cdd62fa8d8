package store

import (
	"fmt"
	"slices"
	"strings"

	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/db/companynames"
	"github.com/gpmbridge/gpmbridge/internal/db/histories"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// Correct is [tables.Importer.Correct].
func (in *importer) Correct(ids []string, rule func(*models.Ledger, []models.Event)) error {
	slices.Sort(ids)
	for some := range slices.Chunk(ids, tables.Page) {
		if err := in.correct(some, rule); err != nil {
			return err
		}
	}
	return nil
}

func (in *importer) correct(ids []string, rule func(*models.Ledger, []models.Event)) error {
	var found []*models.Subscription
	if err := in.tx.Clauses(clause.Locking{Strength: clause.LockingStrengthUpdate}).Order("id").Find(&found, "id IN ?", ids).Error; err != nil {
		return err
	}
	trails, err := histories.EventKinds(in.tx, ids)
	if err != nil {
		return err
	}
	rows := bulk{into: `subscriptions (id, spelt_id, location, market, business_id, company_key, plan, attributes, status, settled, version:bigint,
		revision:bigint, fence:bigint, last_event:bigint, status_since:timestamptz, started_at:timestamptz, ceased_at:timestamptz)`}
	oldMIDs := bulk{into: "mids (mid, subscription_id)"}
	var corrected []*models.Ledger
	var formerCompanies []string
	for _, s := range found {
		before, l := *s, models.NewLedger(s, now())
		if rule(l, trails[s.ID]); len(l.Events) == 0 {
			continue
		}
		l.Revision = nextRevision(l)
		plan, attributes := in.encode(l)
		rows.add(l.ID, l.SpeltID, l.Location, l.Market, l.BusinessID, l.CompanyKey, plan, attributes, l.Status, l.Settled, l.Version,
			l.Revision, fenceFor(l.Subscription), l.LastEvent, in.time(l.StatusSince), in.time(&l.StartedAt), in.time(l.CeasedAt))
		for _, mid := range before.Plan.MIDs() {
			oldMIDs.add(mid, l.ID)
		}
		in.counts[before.Status]--
		corrected, formerCompanies = append(corrected, l), append(formerCompanies, tables.Lower(before.BusinessID))
	}
	if len(corrected) == 0 {
		return nil
	}
	table, names, source, values := in.selectFrom(rows)
	var assignments []string
	for _, name := range names[1:] {
		assignments = append(assignments, name+" = given."+name)
	}
	err = in.tx.Exec(fmt.Sprintf("UPDATE %s SET %s FROM (%s) given WHERE subscriptions.id = given.id", table, strings.Join(assignments, ", "), source), values).Error
	if err == nil && len(oldMIDs.rows) > 0 {
		_, _, source, values = in.selectFrom(oldMIDs)
		err = in.tx.Exec("DELETE FROM mids WHERE (mid, subscription_id) IN ("+source+")", values).Error
	}
	if err == nil {
		err = in.finish(corrected)
	}
	if err != nil {
		return err
	}
	// An erasure would not find a name under a business id that no subscription has.
	return companynames.DropUnused(in.tx, formerCompanies)
}

// Name is [tables.Importer.Name]. The revision 0 has GPM asked all the same, for the shops' names.
func (in *importer) Name(names map[models.Company]string, replace bool) error {
	if len(names) == 0 {
		return nil
	}
	rows := bulk{into: "companies (business_id, location, name, words, revision:bigint, failures:bigint, due_at:timestamptz)"}
	var ids []string
	for company, name := range names {
		rows.add(company.BusinessID, company.Location, name, tables.Plain(name), 0, 0, in.time(new(now())))
		ids = append(ids, company.BusinessID)
	}
	replaceable := "companies.name = ''"
	if replace {
		replaceable += " OR companies.name <> excluded.name AND (companies.revision = 0 OR companies.failures > 0)"
	}
	err := in.insert(rows, "ON CONFLICT (business_id, location) DO UPDATE SET name = excluded.name, words = excluded.words WHERE "+replaceable).Scan(new([]string)).Error
	if err != nil {
		return err
	}
	return companynames.DropUnused(in.tx, ids) // A row may be about a customer who is erased here.
}
