package bridge_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestFailoverToReadOnlySessionsGets503UntilWritesArePossible(t *testing.T) {
	t.Parallel()
	testenv.DirectAndPooled(t, func(t *testing.T, url, direct string) {
		r := testrig.New(t, testrig.On(url))
		ready := func() bool { return r.AsAdmin(http.MethodGet, "/readyz", "").Status == http.StatusOK }
		id := r.Active("A")

		testenv.SetReadOnly(t, direct, true)
		testenv.Until(t, "reads to work again", func() bool {
			_, err := r.Store.Subscription(t.Context(), id)
			return err == nil && r.AsAdmin(http.MethodGet, "/v1/subscriptions", "").Status == http.StatusOK
		})
		assert.Equal(t, http.StatusServiceUnavailable, r.Order().Status)
		assert.Equal(t, http.StatusServiceUnavailable, r.Cease(id).Status)
		assert.False(t, ready())

		testenv.SetReadOnly(t, direct, false)
		testenv.Until(t, "/readyz to pass", ready)
		testenv.Until(t, "a cease to be taken", func() bool { return r.Cease(id).Accepted() })
		testenv.Until(t, "GPM to hear of it", func() bool {
			seen, _ := r.GPM.Subscription(id)
			return string(seen.Status) == string(models.Ceased)
		})
	})
}
