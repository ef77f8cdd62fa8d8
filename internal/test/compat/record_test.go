package compat

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"flag"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/api/temporalproto"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/workflows"
)

var record = flag.String("record", "", "keep the databases and histories in this folder")

func TestTodaysHistoriesReplay(t *testing.T) {
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		engine, _, _ := strings.Cut(database, ":")
		folder := filepath.Join(cmp.Or(*record, t.TempDir()), engine)
		require.NoDirExists(t, folder, "what a release recorded stays as it is")
		require.NoError(t, os.MkdirAll(folder, 0o755))

		s := newStage(t, database)
		s.Start(bridge.Options{})
		temporal, err := client.Dial(client.Options{HostPort: s.Config.Temporal.Address, Logger: slog.New(slog.DiscardHandler)})
		require.NoError(t, err)
		defer temporal.Close()
		reconciliation := "reconciliation/" + s.Config.Temporal.TaskQueue
		names := map[string]string{reconciliation: "reconciliation"}
		for i, c := range scenes {
			names[workflows.SubscriptionID(s.play(c))] = c.name
			if i == 1 {
				s.reconcileWithAFailure(temporal, reconciliation)
			}
		}
		s.Stop()

		for id, name := range names {
			saveHistories(t, temporal, id, filepath.Join(folder, name))
		}
		require.FileExists(t, filepath.Join(folder, "continued.2.json.gz"))
		saveDatabase(t, database, folder)
		replayAll(t, folder)
	})
}

func (s *stage) reconcileWithAFailure(temporal client.Client, workflowID string) {
	require.NoError(s.T, s.czech.AddFault(emulator.Fault{On: emulator.API, Effect: emulator.Fail, Status: http.StatusForbidden}))
	require.Equal(s.T, http.StatusAccepted, s.AsAdmin(http.MethodPost, "/v1/reconcile", "").Status)
	require.ErrorContains(s.T, temporal.GetWorkflow(s.T.Context(), workflowID, "").Get(s.T.Context(), nil), "2 of 2 companies")
	s.czech.ClearFaults()
	require.Equal(s.T, http.StatusAccepted, s.AsAdmin(http.MethodPost, "/v1/reconcile", "").Status)
	require.NoError(s.T, temporal.GetWorkflow(s.T.Context(), workflowID, "").Get(s.T.Context(), nil))
}

// saveHistories writes a file for each run of a workflow.
func saveHistories(t *testing.T, temporal client.Client, workflowID, stem string) {
	latest, err := temporal.DescribeWorkflowExecution(t.Context(), workflowID, "")
	require.NoError(t, err)
	var runs []*workflowpb.WorkflowExecutionInfo
	testenv.Until(t, "the latest run to be listed", func() bool {
		listed, err := temporal.ListWorkflow(t.Context(), &workflowservice.ListWorkflowExecutionsRequest{Query: fmt.Sprintf("WorkflowId = %q", workflowID)})
		require.NoError(t, err)
		runs = listed.GetExecutions()
		return slices.ContainsFunc(runs, func(run *workflowpb.WorkflowExecutionInfo) bool {
			return run.GetExecution().GetRunId() == latest.GetWorkflowExecutionInfo().GetExecution().GetRunId()
		})
	})
	slices.SortFunc(runs, func(a, b *workflowpb.WorkflowExecutionInfo) int {
		return a.GetStartTime().AsTime().Compare(b.GetStartTime().AsTime())
	})

	host, err := os.Hostname()
	require.NoError(t, err)
	for i, run := range runs {
		var history historypb.History
		for events := temporal.GetWorkflowHistory(t.Context(), workflowID, run.GetExecution().GetRunId(), false, 0); events.HasNext(); {
			event, err := events.Next()
			require.NoError(t, err)
			history.Events = append(history.Events, event)
		}
		text, err := temporalproto.CustomJSONMarshalOptions{}.Marshal(&history)
		require.NoError(t, err)
		text = []byte(strings.NewReplacer("@"+host+"@", "@host@", `"`+host+":", `"host:`).Replace(string(text)))
		saveCompressed(t, fmt.Sprintf("%s.%d.json.gz", stem, i+1), text)
	}
}

func saveDatabase(t *testing.T, database, folder string) {
	if file, ok := strings.CutPrefix(database, "sqlite:"); ok {
		content, err := os.ReadFile(file)
		require.NoError(t, err)
		saveCompressed(t, filepath.Join(folder, "database.gz"), content)
		return
	}
	bin, err := launch.PostgresBin()
	require.NoError(t, err)
	dump, err := exec.Command(filepath.Join(bin, "pg_dump"), "--inserts", "--no-owner", database).Output()
	require.NoError(t, err)
	// Comments, psql's own commands, and settings that another version of PostgreSQL may lack.
	saveCompressed(t, filepath.Join(folder, "database.gz"), regexp.MustCompile(`(?m)^(--|\\|SET ).*\n`).ReplaceAll(dump, nil))
}

func saveCompressed(t *testing.T, file string, content []byte) {
	var compressed bytes.Buffer
	writer := gzip.NewWriter(&compressed)
	_, err := writer.Write(content)
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	require.NoError(t, os.WriteFile(file, compressed.Bytes(), 0o644))
}
