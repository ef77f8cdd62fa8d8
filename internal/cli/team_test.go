//go:build unix

package cli

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestTheStatementTheFeedAndWhatWasTurnedAway(t *testing.T) {
	rig := useRig(t, testrig.New(t))
	id := rig.Active("A", "B")
	rig.Update(id, "B", "C")
	month := rig.Settles(id, models.Active).Report.ToldAt.Format("2006-01")

	assert.Equal(t, id, succeedAs[[]trail.Line](t, "statement", month)[0].SubscriptionID)
	assert.Regexp(t, `(?s)OUTLET DAYS.*`+id, succeed(t, "statement", month))
	assert.Regexp(t, `gateway_days,estimated,from,until,share_of_month,time_zone\n`+id+",CZ,", succeed(t, "statement", month, "--csv"))
	assert.Equal(t, "[]\n", succeed(t, "statement", "2020-01", "--json"))
	assert.Contains(t, succeed(t, "statement", month, "--csv", "--separator", ";", "--time-zone", "Etc/UTC"), ";Etc/UTC\n")
	assert.Contains(t, fail(t, "statement", month, "--time-zone", "Prague"), "IANA")
	assert.Equal(t, 1, succeedAs[[]trail.Figure](t, "figures")[0].Started)
	assert.Contains(t, fail(t, "figures", "--from", "2020-02", "--to", "2020-01"), "must not be after 2020-01")
	for want, args := range map[string][]string{id: {"statement", month}, month: {"figures"}} {
		path := filepath.Join(t.TempDir(), "report.xlsx")
		succeed(t, append(args, "--xlsx", path)...)
		book, err := excelize.OpenFile(path)
		require.NoError(t, err)
		first, err := book.GetCellValue(book.GetSheetName(0), "A2")
		require.NoError(t, errors.Join(err, book.Close()))
		assert.Equal(t, want, first)
	}
	assert.Contains(t, fail(t, "statement", "November"), "such as 2026-11")
	assert.Contains(t, fail(t, "statement", month, "--csv", "--json"), "not both")

	assert.Contains(t, succeed(t, "subscriptions", "events", id), "adds C; removes A")
	all := runApp(t, "", "events")
	assert.Contains(t, all.stdout, "adds C; removes A")
	cursor := strings.TrimSpace(strings.TrimPrefix(all.stderr, "Go on from here with --cursor"))
	assert.Equal(t, "[]\n", succeed(t, "events", "--cursor", cursor, "--json"))

	rig.AsGPM(http.MethodPost, "/subscriptions", `{"business_id": "\u001b[2J42"}`, "RequestID", "lost")
	testenv.Until(t, "the entry", func() bool { return strings.Contains(succeed(t, "turned-away"), "lost") })
	assert.Regexp(t, `lost .*42 +400 .*Give Global Payments`, succeed(t, "turned-away", "--search", "lost"))
}

func TestFollowingTheFeedOutlastsARestart(t *testing.T) {
	rig := testrig.Prepare(t, func(cfg *config.Config) { cfg.Admin.Listen = testenv.FreeAddress(t) })
	rig.Start(bridge.Options{Role: bridge.NoWorker})
	useRig(t, rig)
	ctx, stop := context.WithCancel(t.Context())
	reader, writer := io.Pipe()
	status, lines := make(chan int), bufio.NewScanner(reader)
	go func() {
		defer writer.Close()
		status <- (&App{Stdout: writer, Stderr: io.Discard}).Run(ctx, []string{"events", "--follow", "--json"})
	}()
	for range 2 {
		var event feedEvent
		id := rig.Order().SubscriptionID
		require.True(t, lines.Scan())
		require.NoError(t, json.Unmarshal(lines.Bytes(), &event))
		assert.Equal(t, id, event.SubscriptionID)
		rig.Stop()
		rig.Start(bridge.Options{Role: bridge.NoWorker})
	}
	stop()
	assert.Zero(t, <-status)
}

func TestATestNoticeGoesToEachReceiver(t *testing.T) {
	inbox := testrig.NewInbox(t)
	useSettings(t, fmt.Sprintf(`notices: [{slack: "http://%s/token"}, {webhook: %q, secret: %q, on: started}]`, testenv.FreeAddress(t), inbox.URL, testrig.WebhookSecret))
	got := runApp(t, "", "notices", "test")
	assert.Equal(t, 1, got.status)
	assert.Regexp(t, `failed +notices.1.slack +it did not answer.*\nok +notices.2.webhook`, got.stdout)
	assert.NotContains(t, got.stdout+got.stderr, "token")
	assert.Equal(t, "http://127.0.0.1:8081/", inbox.Await("test").Link)

	useSettings(t, "{}")
	assert.Contains(t, fail(t, "notices", "test"), "notices is empty")
}

func TestCommandsPreferAnOperatorsToken(t *testing.T) {
	cfg := config.Default()
	cfg.Admin.Tokens = map[string]config.Secret{"ops": config.NewSecret(testrig.AdminToken)}
	testrig.WithRoles(cfg)
	for _, want := range []string{"ops", "desk", "finance", "app"} {
		name, err := chooseToken(cfg, "")
		require.NoError(t, err)
		assert.Equal(t, want, name)
		delete(cfg.Admin.Tokens, name)
	}
}
