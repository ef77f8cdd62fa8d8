package main

import (
	"context"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"

	"github.com/gpmbridge/gpmbridge/backend"
)

type provisionJob struct{ backend.Subscription }

func (provisionJob) Kind() string { return "provision" }

type reportJob struct{ ID string }

func (reportJob) Kind() string { return "report" }

// startQueue does the same steps as River jobs, each inserted in the transaction of the write before it.
func (b *baseline) startQueue(ctx context.Context) (intake, error) {
	driver, quiet := riverpgxv5.New(b.pool), slog.New(slog.DiscardHandler)
	migrator, err := rivermigrate.New(driver, &rivermigrate.Config{Logger: quiet})
	if err != nil {
		return nil, err
	}
	if _, err := migrator.Migrate(ctx, rivermigrate.DirectionUp, nil); err != nil {
		return nil, err
	}

	var jobs *river.Client[pgx.Tx]
	writeThen := func(ctx context.Context, write func(pgx.Tx) error, next river.JobArgs) error {
		return pgx.BeginFunc(ctx, b.pool, func(tx pgx.Tx) error {
			if err := write(tx); err != nil {
				return err
			}
			_, err := jobs.InsertTx(ctx, tx, next, nil)
			return err
		})
	}
	workers := river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(func(ctx context.Context, job *river.Job[provisionJob]) error {
		if err := b.provision(ctx, job.Args.Subscription); err != nil {
			return err
		}
		return writeThen(ctx, func(tx pgx.Tx) error { return activate(ctx, tx, job.Args.ID) }, reportJob{job.Args.ID})
	}))
	river.AddWorker(workers, river.WorkFunc(func(ctx context.Context, job *river.Job[reportJob]) error { return b.report(ctx, job.Args.ID) }))

	jobs, err = river.NewClient(driver, &river.Config{
		Workers: workers, Logger: quiet, Queues: map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: b.settings.Worker.Concurrency}},
		// The defaults of 100 ms and 1 s would be most of the time measured.
		FetchCooldown: time.Millisecond, FetchPollInterval: 50 * time.Millisecond,
	})
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, s backend.Subscription) error {
		return writeThen(ctx, func(tx pgx.Tx) error { return insert(ctx, tx, s) }, provisionJob{s})
	}, jobs.Start(ctx)
}
