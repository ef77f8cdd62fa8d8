package activities

import (
	"strings"
	"sync"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
)

// crowdedPause is the least that work waits in its workflow when its backend has all of its share.
const crowdedPause = 5 * time.Second

// slots gives each backend an equal share of a worker's slots on a task queue, so that a slow one cannot take them all.
type slots struct {
	// each is how many the worker has for each backend that there was at the start, and backends how many those were.
	each, backends int

	mu    sync.Mutex
	taken map[share]int
}

type share struct {
	queue   string
	backend outages.Destination
}

func (s *slots) take(queue string, backend outages.Destination, backends int) (release func(), taken bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	own, size := share{queue, backend}, s.each
	if strings.HasSuffix(queue, flow.AheadQueue("")) {
		size = flow.AheadSlots
	}
	if backends > 1 && s.taken[own] >= max(1, size*s.backends/backends) {
		return nil, false
	}
	s.taken[own]++
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.taken[own]--
	}, true
}
