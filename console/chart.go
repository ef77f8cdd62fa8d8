package console

import (
	"cmp"
	"fmt"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/histories"
)

// A chart is groups of bars. It is laid out in percentages, so that it fits any width.
type chart struct {
	// Title describes it to those who cannot see it, and Unit is what a group covers.
	Title, Unit string
	Series      []series
	Groups      []barGroup
	Peak        int64
}

// A series has a bar in each group. Its class gives the colour.
type series struct {
	Class, One, Many string
	Total            int64
}

type barGroup struct {
	Label  string
	Values []int64
	Bars   []bar
}

type bar struct{ Class, X, Y, Width, Height string }

var (
	startsSeries   = series{Class: "starts", One: "start", Many: "starts"}
	refusalsSeries = series{Class: "bad", One: "refusal", Many: "refusals"}
	ceasesSeries   = series{Class: "ceases", One: "cease", Many: "ceases"}
	activeSeries   = series{Class: "active", One: "active", Many: "active"}
)

func newChart(title, unit string, groups []barGroup, all ...series) chart {
	c := chart{Title: title, Unit: unit, Series: all, Groups: groups}
	for _, group := range groups {
		for i, value := range group.Values {
			c.Series[i].Total, c.Peak = c.Series[i].Total+value, max(c.Peak, value)
		}
	}
	percent := func(share float64) string { return fmt.Sprintf("%.2f%%", 100*share) }
	slot := 1 / float64(len(groups))
	step := 0.8 * slot / float64(len(all))
	for place := range groups {
		for i, value := range groups[place].Values {
			if value > 0 {
				height := max(float64(value)/float64(c.Peak), 0.02) // One among thousands must still show.
				x := (float64(place)+0.12)*slot + float64(i)*step
				groups[place].Bars = append(groups[place].Bars, bar{all[i].Class, percent(x), percent(1 - height), percent(0.9 * step), percent(height)})
			}
		}
	}
	return c
}

// Last is the latest group.
func (c chart) Last() barGroup { return c.Groups[len(c.Groups)-1] }

// dailyChart shows the starts and ceases of the last days.
func (c *console) dailyChart(v *visit, count int) (chart, error) {
	zone := cmp.Or(v.Zone, time.UTC)
	days, err := histories.LastDays(v.Context(), c.Store.Tables(), time.Now().In(zone), count)
	if err != nil {
		return chart{}, err
	}
	groups := make([]barGroup, len(days))
	for i, day := range days {
		groups[i] = barGroup{Label: day.Date.Format("2 Jan"), Values: []int64{day.Starts, day.Ceases}}
	}
	groups[count-1].Label = "Today (" + zone.String() + ")"
	return newChart("Starts and ceases by day", "day", groups, startsSeries, ceasesSeries), nil
}
