package notices

import (
	"cmp"
	"context"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/history/companies"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
)

const (
	// nameWait is how long a new notice waits for GPM to be asked about its companies.
	nameWait      = 8 * time.Second
	nameWaitEvery = 250 * time.Millisecond
)

// fillIn names the companies, and spells imported ids as the vendor's systems know them.
// It does what it can: a notice without names is better than none, and every route takes an id in lower case.
func (n *Notifier) fillIn(ctx context.Context, d draft, made time.Time) Notice {
	db := n.store.Tables()
	found, _ := db.CompaniesOf(ctx, d.Data.SubscriptionIDs, d.TurnedAway)
	for time.Since(made) < nameWait {
		if asked, err := db.AskedAbout(ctx, found); asked || err != nil || !clock.Sleep(ctx, nameWaitEvery) {
			break
		}
	}
	names, _ := companies.Names(ctx, db, found...)
	for i, company := range found {
		name := "Company " + company.BusinessID
		if i < len(names) {
			name = cmp.Or(names[i], name)
		}
		d.Data.Companies = append(d.Data.Companies, oneLine(name, maxCompany))
	}
	spelt, _ := db.SpeltIDs(ctx, d.Data.SubscriptionIDs)
	for i, id := range d.Data.SubscriptionIDs {
		d.Data.SubscriptionIDs[i] = cmp.Or(spelt[id], id)
	}
	return d.Notice
}
