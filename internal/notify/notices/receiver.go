package notices

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/config"
)

// SendTimeout bounds one try.
const SendTimeout = 10 * time.Second

// A Receiver is where notices go.
type Receiver struct {
	// Setting is its name, such as notices.1, and Kind is webhook, slack or mail.
	Setting, Kind string
	// key stands for its address in the outbox, and outlasts a change of its secret or its place in the list.
	key  string
	on   []string
	send func(context.Context, Notice) error
}

// NewReceivers takes settings that were checked, and calls nobody.
func NewReceivers(settings []config.Notice) ([]*Receiver, error) {
	receivers := make([]*Receiver, len(settings))
	for i, given := range settings {
		r := &Receiver{Setting: fmt.Sprintf("notices.%d", i+1), on: given.On}
		if len(r.on) == 0 {
			r.on = []string{attention, cleared, approval, turnedAway}
		}
		var address string
		var err error
		switch {
		case given.Mail != nil:
			r.Kind = "mail"
			r.send, address, err = byMail(*given.Mail)
		case !given.Slack.IsZero():
			r.Kind, address = "slack", given.Slack.Reveal()
			r.send = bySlack(address)
		default:
			r.Kind, address = "webhook", given.Webhook.Reveal()
			r.send, err = byWebhook(address, given.Secret.Reveal())
		}
		if err != nil {
			return nil, fmt.Errorf("%s.%s: %w", r.Setting, r.Kind, err)
		}
		r.key = fmt.Sprintf("%s/%.12x", r.Kind, sha256.Sum256([]byte(address)))
		receivers[i] = r
	}
	return receivers, nil
}

func (r *Receiver) wants(noticeType string) bool { return slices.Contains(r.on, noticeType) }

// Send makes one try. Its error holds no secret.
func (r *Receiver) Send(ctx context.Context, notice Notice) error {
	ctx, cancel := context.WithTimeout(ctx, SendTimeout)
	defer cancel()
	return r.send(ctx, notice)
}
