//go:build unix

package console_test

import (
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/console"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/store"
)

// closingWriter takes the database away as soon as an answer begins.
type closingWriter struct {
	http.ResponseWriter
	store *store.Store
}

func (w closingWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w closingWriter) Write(data []byte) (int, error) {
	_ = w.store.Close()
	return w.ResponseWriter.Write(data)
}

func TestWhenTheDatabaseFailsAnExportBreaksOffAndPagesSaySo(t *testing.T) {
	rig := idleRig(t)
	for i := range 201 {
		startFor(rig, fmt.Sprint(i), "request", "MID1")
	}
	own, err := store.Open(t.Context(), store.Config{URL: rig.Config.Database.Reveal()})
	require.NoError(t, err)
	pages := console.New(console.Config{Store: own, Log: slog.New(slog.DiscardHandler), Settings: func() console.Settings {
		return console.Settings{Tokens: map[string]string{testrig.AdminName: testrig.AdminToken}}
	}})
	replica := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { pages.ServeHTTP(closingWriter{w, own}, r) }))
	defer replica.Close()

	client := signIn(rig).client
	download, err := client.Get(replica.URL + "/subscriptions.csv")
	require.NoError(t, err)
	defer download.Body.Close()
	part, err := io.ReadAll(download.Body)
	assert.Contains(t, string(part), "ACTIVATING", "a session holds on another replica")
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)

	overview, err := client.Get(replica.URL)
	require.NoError(t, err)
	defer overview.Body.Close()
	assert.Equal(t, http.StatusServiceUnavailable, overview.StatusCode)
}
