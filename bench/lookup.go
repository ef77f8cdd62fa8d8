package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/sync/errgroup"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/store"
)

// oneSelect is Gin and one SELECT, on gpmbridge's own database.
const oneSelect = "one-select"

func serveOneSelect(ctx context.Context, settingsFile string) error {
	settings, err := config.Load(settingsFile)
	if err != nil {
		return err
	}
	pool, err := pgxpool.New(ctx, fmt.Sprintf("%s&pool_max_conns=%d", settings.Database.Reveal(), settings.DatabasePool))
	if err != nil {
		return err
	}
	type entitlement struct {
		ID, Market, BusinessID, CompanyKey, Status string
		Plan, Attributes                           json.RawMessage
	}
	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	router.GET("/v1/entitlements", func(c *gin.Context) {
		rows, _ := pool.Query(c.Request.Context(), `SELECT id, market, business_id, company_key, status, plan, attributes FROM subscriptions
			WHERE lower(business_id) = $1 AND settled = 'ACTIVE' AND status <> 'CEASING'`, c.Query("business_id")) // The rows have the error.
		items, err := pgx.CollectRows(rows, pgx.RowToStructByPos[entitlement])
		if err != nil {
			c.JSON(http.StatusServiceUnavailable, gin.H{"reason": err.Error()})
			return
		}
		c.JSON(http.StatusOK, gin.H{"items": items})
	})
	return (&http.Server{Addr: settings.Listen, Handler: router, ReadHeaderTimeout: 10 * time.Second}).ListenAndServe()
}

// withPopulation is [lab.with] for gpmbridge on a store of 100,000. Temporal must be stopped.
func (l *lab) withPopulation(ctx context.Context, use func(*population) error) error {
	return l.with("gpmbridge", func(c *contender) (err error) {
		p := &population{contender: c, size: 100_000}
		if p.db, err = store.Open(ctx, store.Config{URL: c.database}); err != nil {
			return err
		}
		defer p.db.Close()
		if err := l.populate(ctx, p); err != nil {
			return err
		}
		return use(p)
	})
}

// measureLookUps asks for entitlements from the usual clients, among 100,000 subscriptions.
func (l *lab) measureLookUps(ctx context.Context, amount size) error {
	fmt.Fprintln(os.Stderr, "look-ups of entitlements")
	l.temporal.Kill()
	return l.withPopulation(ctx, func(p *population) error {
		baseline, err := l.startOn(oneSelect, p.database)
		if err != nil {
			return err
		}
		defer baseline.Kill()
		designs, addresses := []string{"gpmbridge", oneSelect}, map[string]string{"gpmbridge": p.admin, oneSelect: baseline.public}
		for range amount.intakeRounds {
			for _, design := range designs {
				began := time.Now()
				if err := l.lookUp(ctx, addresses[design], p.size, 2*amount.flood); err != nil {
					return err
				}
				l.results.add("look_ups_per_second", design, float64(2*amount.flood)/time.Since(began).Seconds())
			}
			slices.Reverse(designs)
		}
		return nil
	})
}

func (l *lab) lookUp(ctx context.Context, address string, among, count int) error {
	group, ctx := errgroup.WithContext(ctx)
	for range clients {
		group.Go(func() error {
			for range count / clients {
				reply, err := l.call(ctx, http.MethodGet, fmt.Sprintf("%s/v1/entitlements?business_id=b%d", address, 1+rand.N(among-1)), adminToken, http.StatusOK)
				if err != nil || !strings.Contains(string(reply), `"ACTIVE"`) {
					return errors.Join(err, fmt.Errorf("a look-up gave %.300s", reply))
				}
			}
			return nil
		})
	}
	return group.Wait()
}

// measureMidnight times single orders while 100,000 scheduled suspensions are due, and before that.
func (l *lab) measureMidnight(ctx context.Context, amount size) error {
	fmt.Fprintln(os.Stderr, "100,000 scheduled actions that fall due at once")
	l.temporal.Kill()
	return l.withPopulation(ctx, func(p *population) error {
		err := launch.ExecSQL(p.database, `UPDATE subscriptions SET schedule = '[{"id":"' || id || '","action":"suspend","at":"2026-01-01T00:00:00Z"}]' WHERE status = 'ACTIVE'`)
		if err := errors.Join(err, launch.ExecSQL(p.database, "VACUUM ANALYZE"), l.temporal.Start()); err != nil {
			return err
		}
		if _, err := l.finish(ctx, p.contender, 200); err != nil {
			return err
		}
		if err := l.timeSingles(ctx, "before midnight", p.contender, amount.singles); err != nil {
			return err
		}
		err = launch.ExecSQL(p.database, "INSERT INTO scheduled SELECT id, id, true, '2026-01-01Z', false FROM subscriptions WHERE schedule IS NOT NULL")
		if err := errors.Join(err, sleep(ctx, 3*time.Second)); err != nil {
			return err
		}
		calls, began := l.backendCalls.Load(), time.Now()
		err = l.timeSingles(ctx, "with 100,000 due", p.contender, amount.singles)
		l.results.add("scheduled_per_second", "gpmbridge", float64(l.backendCalls.Load()-calls-int64(amount.singles))/time.Since(began).Seconds())
		return err
	})
}
