//go:build unix

package testrig

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/assert"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/notify/notices"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

// An Inbox takes notices by webhook, and fails the test for one that is not signed with [WebhookSecret].
type Inbox struct {
	URL string
	// Down has it answer 503, which Refused counts.
	Down    atomic.Bool
	Refused atomic.Int64

	t     testing.TB
	mu    sync.Mutex
	taken []notices.Notice
}

// NewInbox starts one for the length of the test.
func NewInbox(t testing.TB) *Inbox {
	inbox := &Inbox{t: t}
	server := httptest.NewServer(http.HandlerFunc(inbox.take))
	t.Cleanup(server.Close)
	inbox.URL = server.URL
	return inbox
}

func (i *Inbox) take(w http.ResponseWriter, r *http.Request) {
	if i.Down.Load() {
		i.Refused.Add(1)
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	body, _ := io.ReadAll(r.Body)
	verifier, _ := standardwebhooks.NewWebhook(WebhookSecret)
	var notice notices.Notice
	assert.NoError(i.t, verifier.Verify(body, r.Header))
	assert.NoError(i.t, json.Unmarshal(body, &notice))
	i.mu.Lock()
	defer i.mu.Unlock()
	i.taken = append(i.taken, notice)
}

// Gets adds the inbox to a rig's receivers, for these types or else the usual ones.
func (i *Inbox) Gets(types ...string) func(*config.Config) {
	return func(cfg *config.Config) {
		cfg.Notices = append(cfg.Notices, config.Notice{Webhook: config.NewSecret(i.URL), Secret: config.NewSecret(WebhookSecret), On: types})
	}
}

// Taken returns the notices so far.
func (i *Inbox) Taken() []notices.Notice {
	i.mu.Lock()
	defer i.mu.Unlock()
	return slices.Clone(i.taken)
}

// Await waits for the first notice of a type, such as "approval".
func (i *Inbox) Await(noticeType string) notices.Data {
	i.t.Helper()
	first := -1
	testenv.Until(i.t, "a notice of the type "+noticeType, func() bool {
		first = slices.IndexFunc(i.Taken(), func(n notices.Notice) bool { return n.Type == "notice."+noticeType })
		return first >= 0
	})
	return i.Taken()[first].Data
}
