package main

import (
	"context"
	"log/slog"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

func echoSignal(ctx workflow.Context) (string, error) {
	if err := workflow.UpsertTypedSearchAttributes(ctx, temporal.NewSearchAttributeKeyKeyword("Colour").ValueSet("green")); err != nil {
		return "", err
	}
	var word string
	workflow.GetSignalChannel(ctx, "word").Receive(ctx, &word)
	return word, workflow.Sleep(ctx, time.Millisecond)
}

func dialWithWorker(t *testing.T, port string) (client.Client, worker.Worker) {
	t.Helper()
	c, err := client.Dial(client.Options{HostPort: "127.0.0.1:" + port, Logger: log.NewStructuredLogger(slog.New(slog.DiscardHandler))})
	require.NoError(t, err)
	t.Cleanup(c.Close)
	w := worker.New(c, "test", worker.Options{})
	w.RegisterWorkflow(echoSignal)
	require.NoError(t, w.Start())
	return c, w
}

func TestTemporalOnSQLiteIsUsableAtOnceAndKeepsItsWorkThroughAKill(t *testing.T) {
	workThroughAKill(t, "--dir", filepath.Join(t.TempDir(), "a folder #1?"))
}

func TestTemporalOnPostgreSQLIsUsableAtOnceAndKeepsItsWorkThroughAKill(t *testing.T) {
	workThroughAKill(t, "--postgres", testenv.Postgres(t))
}

func workThroughAKill(t *testing.T, storage ...string) {
	args, port := append([]string{"temporal"}, storage...), unusedPort(t)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	server := spawn(t, port, args...)
	c, w := dialWithWorker(t, port)
	_, err := c.OperatorService().AddSearchAttributes(ctx, &operatorservice.AddSearchAttributesRequest{
		Namespace: "default", SearchAttributes: map[string]enums.IndexedValueType{"Colour": enums.INDEXED_VALUE_TYPE_KEYWORD},
	})
	require.NoError(t, err)
	run, err := c.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		TaskQueue: "test", EnableEagerStart: true,
		TypedSearchAttributes: temporal.NewSearchAttributes(temporal.NewSearchAttributeKeyKeyword("Colour").ValueSet("red")),
	}, echoSignal)
	require.NoError(t, err, "a new search attribute is usable at once")
	require.Eventually(t, func() bool {
		found, err := c.CountWorkflow(ctx, &workflowservice.CountWorkflowExecutionsRequest{Query: "Colour = 'green'"})
		return err == nil && found.Count == 1
	}, time.Minute, 20*time.Millisecond)
	first, err := c.GetWorkflowHistory(ctx, run.GetID(), "", false, 0).Next()
	require.NoError(t, err)
	require.True(t, first.GetWorkflowExecutionStartedEventAttributes().EagerExecutionAccepted)
	w.Stop()
	require.NoError(t, c.SignalWorkflow(ctx, run.GetID(), "", "word", "kept"))

	kill(server)
	server = spawn(t, port, args...)
	c, w = dialWithWorker(t, port)
	var word string
	require.NoError(t, c.GetWorkflow(ctx, run.GetID(), "").Get(ctx, &word))
	require.Equal(t, "kept", word)
	w.Stop()

	require.NoError(t, server.Process.Signal(syscall.SIGTERM))
	require.NoError(t, server.Wait(), "it stops cleanly")
}
