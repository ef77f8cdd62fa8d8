//go:build unix

package apispec

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/models"
)

func (w watched) datesAndCorrections(t *testing.T) {
	id := w.Active()
	path := "/v1/subscriptions/" + id
	change := func(rule func(*models.Ledger)) { require.NoError(t, w.Store.Tables().Update(t.Context(), id, rule)) }
	for _, action := range []string{"pause", "suspend", "resume", "cease"} {
		w.admin(202, "POST", "/v1/many/"+action, `{"ids": ["`+id+`"], "at": "2199-01-01"}`)
	}
	w.admin(202, "POST", "/v1/many/cease", `{"ids": ["`+id+`", "nobody"], "dry_run": true}`)
	change((*models.Ledger).Distrust)
	require.Len(t, w.admin(200, "GET", "/v1/scheduled", "").JSON["items"], 4)
	next := "/v1/scheduled/" + w.Subscription(id).Upcoming()[0].ID
	w.admin(200, "POST", next+"/confirm", "")
	w.admin(200, "DELETE", next, "")
	w.admin(404, "DELETE", next, "")
	w.admin(202, "POST", path+"/confirm", "")
	w.admin(202, "POST", "/v1/scheduled/confirm", "")

	w.admin(409, "POST", path+"/adopt-offer", "")
	change(func(l *models.Ledger) { l.Reconcile(models.Listing{Status: models.Active, OfferID: heldOffer}) })
	w.admin(202, "POST", path+"/adopt-offer", "")
	require.Equal(t, heldOffer, w.Settles(id, models.Active).Plan.OfferID)
	w.admin(202, "POST", path+"/attributes", `{"attributes": {"url": null}}`)
	require.NotEmpty(t, w.admin(200, "GET", "/v1/entitlements/changes", "").JSON["items"])
}
