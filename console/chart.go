package console

import (
	"fmt"

	"github.com/gpmbridge/gpmbridge/store"
)

// A chart is laid out in percentages, so that it fits any width.
type chart struct {
	Columns              []column
	Starts, Ceases, Peak int64
}

type column struct {
	store.Day
	StartsBar, CeasesBar bar
}

type bar struct{ X, Y, Width, Height string }

func newChart(days []store.Day) chart {
	var c chart
	for _, day := range days {
		c.Starts, c.Ceases, c.Peak = c.Starts+day.Starts, c.Ceases+day.Ceases, max(c.Peak, day.Starts, day.Ceases)
	}
	percent := func(share float64) string { return fmt.Sprintf("%.2f%%", 100*share) }
	slot := 1 / float64(len(days))
	barAt := func(place float64, value int64) bar {
		height := 0.0
		if value > 0 {
			height = max(float64(value)/float64(c.Peak), 0.02) // One among thousands must still show.
		}
		return bar{X: percent(place * slot), Y: percent(1 - height), Width: percent(0.36 * slot), Height: percent(height)}
	}
	for i, day := range days {
		c.Columns = append(c.Columns, column{day, barAt(float64(i)+0.12, day.Starts), barAt(float64(i)+0.52, day.Ceases)})
	}
	return c
}
