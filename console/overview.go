package console

import (
	"net/http"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const (
	queueLength = 6
	chartDays   = 30
)

type overviewPage struct {
	store.Counts
	Outages                      []outages.Outage
	Statuses                     []models.Status
	Total                        int64
	Attention, Waiting, UnderWay queue
	Chart                        chart
	Retry                        *button
	Choice                       offerChoice
}

// A queue is the start of a list of work.
type queue struct {
	Items []summary
	More  bool
}

func waitingForAPerson() []models.State { return []models.State{models.Held, models.Deferred} }

func (c *console) overview(v *visit) error {
	if err := v.narrow(); err != nil {
		return err
	}
	ctx := v.Context()
	counts, err := c.Store.Counts(ctx)
	if err != nil {
		return err
	}
	down, err := outages.Table{DB: c.Store.Tables(), Products: v.products}.Current(ctx)
	if err != nil {
		return err
	}
	attention, err := c.Store.List(ctx, store.Filter{Attention: true}, "", queueLength+1)
	if err != nil {
		return err
	}
	waiting, err := c.Store.List(ctx, store.Filter{Awaiting: waitingForAPerson()}, "", queueLength+1)
	if err != nil {
		return err
	}
	underWay, err := c.Store.UnderWay(ctx, queueLength+1)
	if err != nil {
		return err
	}
	days, err := c.dailyChart(v, chartDays)
	if err != nil {
		return err
	}

	queueOf := func(items []*models.Subscription) queue {
		return queue{Items: c.summarize(v, items[:min(len(items), queueLength)]...), More: len(items) > queueLength}
	}
	page := overviewPage{
		Counts: counts, Outages: down, Statuses: models.Statuses(), Chart: days, Choice: offerChoice{Product: v.offerChoice().Product, Products: v.offerChoice().Products},
		Attention: queueOf(attention.Items), Waiting: queueOf(waiting.Items), UnderWay: queueOf(underWay),
	}
	if len(down) > 0 {
		page.Retry = v.retryButton("Retry failing work", "")
	}
	for _, n := range counts.ByStatus {
		page.Total += n
	}
	return c.render(v, http.StatusOK, "overview", "Overview", page)
}
