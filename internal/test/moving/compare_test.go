//go:build unix

package moving

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

func TestAFileIsComparedWithGPMBeforeAnythingIsWritten(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, encrypted)
	ordered := r.Subscription(r.Active("M1"))
	row := func(id, offer, status string) string {
		return strings.Join([]string{id, "CZ", ordered.BusinessID, ordered.CompanyKey, offer, status, strings.Join(ordered.Plan.Outlets, " ")}, ",") + "\n"
	}
	right := file(t, "right.csv", header+row(ordered.ID, ordered.Plan.OfferID, "ACTIVE"))
	assert.Contains(t, succeed(r, "import", right, "--update", "--dry-run", "--compare"), "agrees with GPM")

	status, said, _ := run(r, "import", file(t, "wrong.csv", header+row(ordered.ID, "other", "PAUSED")+row("unknown", "other", "ACTIVE")), "--dry-run", "--compare")
	assert.Equal(t, 1, status)
	assert.Regexp(t, `(?s)Line 2, .*ACTIVE at GPM, and PAUSED in the file.*Line 3, unknown: GPM does not list it`, said)
	assert.Contains(t, said, ordered.Plan.OfferID+" at GPM, and other in the file")

	assert.Equal(t, http.StatusNotFound, r.AsAdmin("GET", "/v1/subscriptions/unknown", "").Status)
	_, _, refusal := run(r, "import", right, "--compare")
	assert.Contains(t, refusal, "goes with --dry-run")
}
