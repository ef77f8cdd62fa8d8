package notices

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/config"
)

// A Receiver is where notices go.
type Receiver struct {
	// Setting is its name, such as notices.1, and Kind is webhook, slack, teams or mail.
	Setting, Kind string
	// key stands for its address in the outbox, and outlasts a change of its secret or its place in the list.
	key string
	on  []string
	// products are nil for one that gets the notices of all.
	products []string
	// recipients each accept or refuse a notice on their own. Only mail has more than one.
	recipients []string
	send       sender
}

// A sender makes one try, and returns an error for each recipient that did not get the notice. No error holds a secret.
type sender func(ctx context.Context, notice Notice, recipients []string) map[string]error

// soleRecipient stands for all that is behind an address.
const soleRecipient = "*"

func toAddress(send func(context.Context, Notice) error) sender {
	return func(ctx context.Context, notice Notice, _ []string) map[string]error {
		if err := send(ctx, notice); err != nil {
			return map[string]error{soleRecipient: err}
		}
		return nil
	}
}

// A refusal is an answer that does not accept the notice.
type refusal struct {
	text string
	// final means that another try would get the same answer.
	final      bool
	retryAfter time.Duration
	// rateLimit means that the pause is for all of the receiver's notices.
	rateLimit bool
}

func (r *refusal) Error() string { return r.text }

// NewReceivers takes settings that were checked, and calls nobody.
func NewReceivers(settings []config.Notice) ([]*Receiver, error) {
	receivers := make([]*Receiver, len(settings))
	for i, given := range settings {
		r := &Receiver{Setting: fmt.Sprintf("notices.%d", i+1), on: given.On, products: given.Products, recipients: []string{soleRecipient}}
		if len(r.on) == 0 {
			r.on = []string{attention, cleared, approval, turnedAway, trialEnding}
		}
		var address string
		var err error
		switch {
		case given.Mail != nil:
			r.Kind, address, r.recipients = "mail", strings.Join(given.Mail.To, " "), given.Mail.To
			r.send, err = byMail(*given.Mail)
		case !given.Slack.IsZero():
			r.Kind, address = "slack", given.Slack.Reveal()
			r.send = toChat(address, slackMessage)
		case !given.Teams.IsZero():
			r.Kind, address = "teams", given.Teams.Reveal()
			r.send = toChat(address, teamsMessage)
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
	return summary(r.send(ctx, notice, r.recipients))
}

// summary gives each different error once, in one line.
func summary(failures map[string]error) error {
	var texts []string
	for _, err := range failures {
		texts = append(texts, err.Error())
	}
	if slices.Sort(texts); len(texts) == 0 {
		return nil
	}
	return errors.New(strings.Join(slices.Compact(texts), "; "))
}
