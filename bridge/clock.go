package bridge

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
)

// watchClock compares this process's clock with the database's at each scrape, since the leases rest on clocks that agree.
func watchClock(registry prometheus.Registerer, db tables.DB) {
	registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "gpmbridge_clock_offset_seconds", Help: "How far this process's clock is ahead of the database's; negative if it is behind.",
	}, func() float64 {
		ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
		defer cancel()
		offset, _ := db.ClockOffset(ctx) // gpmbridge_database_up tells of a failure.
		return offset.Seconds()
	}))
}
