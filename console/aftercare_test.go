//go:build unix

package console_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestOperatorSetsAttributesResendsAndErases(t *testing.T) {
	t.Parallel()
	rig := testrig.New(t, withOffers)
	o, id := signIn(rig), order(rig, "Hotel Private", testrig.OfferID, "MID-PRIVATE")
	path := "/subscriptions/" + id
	rig.Settles(id, models.Active)
	o.sees("/subscriptions?q=hotel", "Hotel Private")

	assert.Equal(t, http.StatusBadRequest, o.post(path+"/set-attributes").status)
	assert.NotContains(t, o.post(path+"/set-attributes", "attributes", "password = rotated").html, "rotated")
	assert.Equal(t, "rotated", rig.Settles(id, models.Active).Attributes["password"])
	o.post(path + "/resend")
	rig.Settles(id, models.Active)
	assert.Equal(t, []models.Kind{models.Activate, models.Activate}, rig.Backend.Kinds(id))
	assert.Equal(t, []string{id}, o.get("/subscriptions?q=hotel").subscriptions())

	assert.Equal(t, http.StatusConflict, o.post(path+"/erase").status)
	rig.Cease(id)
	business := rig.Settles(id, models.Ceased).BusinessID
	rig.Update(id, "LATE-PRIVATE")
	erased := o.post(path + "/erase")
	assert.Contains(t, erased.text(), "An erased customer")
	assert.Empty(t, erased.buttons())
	rig.Update(id, "LATER-PRIVATE")
	for _, page := range []string{path, path + "/plan", "/", "/subscriptions", "/subscriptions.csv", "/turned-away", "/statement"} {
		shown := o.get(page)
		assert.Equal(t, http.StatusOK, shown.status, page)
		assert.NotRegexp(t, "Private|PRIVATE|"+business, shown.html, page)
	}
	assert.Empty(t, o.get("/subscriptions?q=hotel").subscriptions())
}
