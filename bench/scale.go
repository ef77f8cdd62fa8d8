package main

import (
	"context"
	"crypto/md5"
	_ "embed"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

//go:embed populate.sql
var populateSQL string

// A population is a service whose store holds so many active subscriptions, and 100 with work unfinished.
type population struct {
	*contender
	size int
	db   *store.Store
}

// measureScale times single calls against two stores in turn, one ten times the size of the other.
func (l *lab) measureScale(ctx context.Context, amount size) error {
	l.temporal.Kill()
	var populations []*population
	for _, size := range []int{10_000, 100_000} {
		fmt.Fprintf(os.Stderr, "a store of %d subscriptions\n", size)
		c, err := l.start("gpmbridge")
		if err != nil {
			return err
		}
		defer c.Kill()
		p := &population{contender: c, size: size}
		if p.db, err = store.Open(ctx, store.Config{URL: c.database}); err != nil {
			return err
		}
		defer p.db.Close()
		if err := l.populate(ctx, p); err != nil {
			return err
		}
		populations = append(populations, p)
	}

	for _, task := range l.tasksAtScale(ctx) {
		for range amount.rounds {
			if err := l.timeInTurn(task, populations); err != nil {
				return fmt.Errorf("%s: %w", task.name, err)
			}
		}
	}
	return nil
}

// timeInTurn alternates call by call, so that whatever else the machine does falls on both alike.
func (l *lab) timeInTurn(task taskAtScale, populations []*population) error {
	times := map[int][]float64{}
	for range 200 {
		for _, p := range populations {
			began := time.Now()
			if err := task.do(p); err != nil {
				return err
			}
			times[p.size] = append(times[p.size], time.Since(began).Seconds()*1000)
		}
	}
	for size, samples := range times {
		l.results.add(task.name+"_ms", strconv.Itoa(size), median(samples))
	}
	return nil
}

type taskAtScale struct {
	name string
	do   func(*population) error
}

func (l *lab) tasksAtScale(ctx context.Context) []taskAtScale {
	get := func(p *population, wantInReply, path string, args ...any) error {
		reply, err := l.call(ctx, http.MethodGet, p.admin+fmt.Sprintf(path, args...), adminToken, http.StatusOK)
		if err == nil && !strings.Contains(string(reply), wantInReply) {
			err = fmt.Errorf("%s has no %s: %.300s", path, wantInReply, reply)
		}
		return err
	}
	someone := func(p *population) int { return 1 + rand.N(p.size-1) }
	return []taskAtScale{
		{"show", func(p *population) error {
			return get(p, `"ACTIVE"`, "/v1/subscriptions/%x", md5.Sum([]byte(strconv.Itoa(someone(p))))) // As populate.sql makes ids.
		}},
		{"list", func(p *population) error { return get(p, `"ACTIVE"`, "/v1/subscriptions?status=ACTIVE") }},
		{"entitlements", func(p *population) error {
			return errors.Join(get(p, `"ACTIVE"`, "/v1/entitlements?business_id=b%d", someone(p)), get(p, `"ACTIVE"`, "/v1/entitlements?mid=m%d-1", someone(p)))
		}},
		{"search", func(p *population) error {
			n := someone(p)
			word := fmt.Sprintf("%x", md5.Sum([]byte("name"+strconv.Itoa(n)))) // As populate.sql makes names.
			return get(p, fmt.Sprintf(`"b%d"`, n), "/v1/subscriptions?search=%s", word[2:9])
		}},
		{"scrape", func(p *population) error { return get(p, "gpmbridge_database_up 1", "/metrics") }},
		{"sweep", func(p *population) error {
			_, flagErr := p.db.FlagOverdue(ctx, time.Hour, 200)
			_, claimErr := p.db.ClaimWakeups(ctx, 16, time.Second)
			_, listErr := p.db.UnfinishedAfter(ctx, store.Unfinished{}, 0, 200)
			return errors.Join(flagErr, claimErr, listErr, p.db.DropExpiredTickets(ctx))
		}},
		// Last, because it adds to the backlog.
		{"accept", func(p *population) error {
			_, err := l.order(ctx, p.contender)
			return err
		}},
	}
}

// populate takes one subscription to ACTIVE by the real rules, and has PostgreSQL copy it.
func (l *lab) populate(ctx context.Context, p *population) error {
	id, err := l.order(ctx, p.contender)
	if err != nil {
		return err
	}
	_, err = p.db.Update(ctx, id, func(ledger *models.Ledger) error {
		call, callErr := ledger.BeginCall(ledger.Step, time.Minute)
		ledger.EndCall(call, models.Outcome{Verdict: &models.Verdict{Actor: models.ActorBackend}})
		statement, reportErr := ledger.BeginReport(ledger.Progress().Report, time.Minute)
		ledger.EndReport(statement, models.Reply{RequestID: id})
		return errors.Join(callErr, reportErr)
	})
	if err != nil {
		return err
	}
	if err := launch.ExecSQL(p.database, strings.ReplaceAll(populateSQL, ":copies", strconv.Itoa(p.size-1))); err != nil {
		return err
	}
	if _, _, err := l.burst(ctx, p.contender, 100); err != nil {
		return err
	}
	return errors.Join(launch.ExecSQL(p.database, "DELETE FROM wakeups"), launch.ExecSQL(p.database, "VACUUM ANALYZE"))
}
