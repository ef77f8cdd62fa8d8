//go:build unix

package bridge_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestASubscriptionLivesOnATemporalThatWeDidNotBuild(t *testing.T) {
	t.Parallel()
	server, err := launch.StartTemporalCLI(t.TempDir())
	if errors.Is(err, launch.ErrNoTemporalCLI) {
		testenv.Lacks(t, err.Error())
	}
	require.NoError(t, err)
	t.Cleanup(server.Kill)
	r := testrig.New(t, func(cfg *config.Config) { cfg.Temporal.Address = server.Address })

	id := r.Active("MID1")
	r.Update(id, "MID2")
	assert.Equal(t, []string{"MID2"}, r.Settles(id, models.Active).Plan.Outlets)
	r.Cease(id)
	r.Settles(id, models.Ceased)
	assert.Equal(t, []models.Status{models.Active, models.Active, models.Ceased}, r.Reported(id))
}
