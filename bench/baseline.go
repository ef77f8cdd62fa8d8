package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/platform/gcpace"
	"github.com/gpmbridge/gpmbridge/models"
)

// A baseline has gpmbridge's own token check, webhook, GPM client and pool sizes, so that only the design differs.
// It keeps one row for a subscription, with no trail, no log and no check for repeats.
type baseline struct {
	settings *config.Config
	pool     *pgxpool.Pool
	webhook  *backend.Webhook
	gpm      *gpm.Client
}

// An intake takes an order durably.
type intake func(context.Context, backend.Subscription) error

func serveBaseline(ctx context.Context, design, settingsFile string) error {
	if gcpace.Relax(); design == oneSelect {
		return serveOneSelect(ctx, settingsFile)
	}
	b, err := newBaseline(ctx, settingsFile)
	if err != nil {
		return err
	}
	var accept intake
	switch design {
	case "floor":
		accept = func(ctx context.Context, s backend.Subscription) error { return insert(ctx, b.pool, s) }
	case "textbook":
		accept, err = b.startTextbook()
	case "queue":
		accept, err = b.startQueue(ctx)
	default:
		err = fmt.Errorf("%q is not a baseline", design)
	}
	if err != nil {
		return err
	}
	return b.serve(accept)
}

func newBaseline(ctx context.Context, settingsFile string) (*baseline, error) {
	settings, err := config.Load(settingsFile)
	if err != nil {
		return nil, err
	}
	transport := &http.Transport{MaxIdleConnsPerHost: settings.Worker.Concurrency}
	client := settings.GPM.Client(gpm.CZ)
	client.HTTPClient = &http.Client{Transport: transport}

	b := &baseline{settings: settings}
	var poolErr, webhookErr, gpmErr error
	b.pool, poolErr = pgxpool.New(ctx, fmt.Sprintf("%s&pool_max_conns=%d", settings.Database.Reveal(), settings.DatabasePool))
	b.webhook, webhookErr = backend.NewWebhook(backend.WebhookConfig{URL: settings.Backend.URL, Secrets: []string{webhookSecret}, Transport: transport})
	b.gpm, gpmErr = gpm.NewClient(client)
	if err := errors.Join(poolErr, webhookErr, gpmErr); err != nil {
		return nil, err
	}
	_, err = b.pool.Exec(ctx, `CREATE TABLE subscriptions (
		id text COLLATE "C" PRIMARY KEY, market text, business_id text, company_key text, plan json, status text, started_at timestamptz DEFAULT now())`)
	return b, err
}

func (b *baseline) serve(accept intake) error {
	verifier := gpm.NewVerifier(gpm.VerifierConfig{Realms: b.settings.GPM.Realms()})
	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	router.POST("/subscriptions", func(c *gin.Context) {
		var s backend.Subscription
		if _, err := verifier.Verify(c.Request.Context(), strings.TrimPrefix(c.GetHeader("Authorization"), "Bearer ")); err != nil {
			c.JSON(http.StatusUnauthorized, gin.H{"reason": err.Error()})
			return
		}
		if c.BindJSON(&s) != nil {
			return
		}
		s.ID = uuid.NewString()
		if err := accept(c.Request.Context(), s); err != nil {
			c.JSON(http.StatusServiceUnavailable, gin.H{"reason": err.Error()})
			return
		}
		c.JSON(http.StatusCreated, gin.H{"subscription_id": s.ID, "attributes": gin.H{}})
	})
	return (&http.Server{Addr: b.settings.Listen, Handler: router, ReadHeaderTimeout: 10 * time.Second}).ListenAndServe()
}

type executor interface {
	Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error)
}

func insert(ctx context.Context, db executor, s backend.Subscription) error {
	_, err := db.Exec(ctx, `INSERT INTO subscriptions (id, market, business_id, company_key, plan, status)
		VALUES ($1, $2, $3, $4, $5, 'ACTIVATING') ON CONFLICT DO NOTHING`, s.ID, s.Market, s.BusinessID, s.CompanyKey, s.Plan)
	return err
}

func activate(ctx context.Context, db executor, id string) error {
	_, err := db.Exec(ctx, "UPDATE subscriptions SET status = 'ACTIVE' WHERE id = $1", id)
	return err
}

func (b *baseline) provision(ctx context.Context, s backend.Subscription) error {
	_, err := b.webhook.Provision(ctx, backend.Event{Kind: models.Activate, AcceptedAt: time.Now(), OperationID: s.ID, Version: 1, Subscription: s, Added: s.Items})
	return err
}

func (b *baseline) report(ctx context.Context, id string) error {
	return b.gpm.ReportStatus(ctx, id, string(models.Active), nil)
}
