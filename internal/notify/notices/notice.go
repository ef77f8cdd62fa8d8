// Package notices tells people, by webhook, Slack, Teams and mail, of what needs them.
//
// It watches what was committed, so it never holds up an order, and it keeps its own outbox rather than
// a workflow, since a Temporal that is down is one of the things to tell of.
package notices

import (
	"strings"
	"time"
	"unicode"

	"github.com/google/uuid"
)

// The types of notice.
const (
	attention   = "attention"
	cleared     = "cleared"
	approval    = "approval"
	turnedAway  = "turned_away"
	trialEnding = "trial_ending"
	started     = "started"
	ceased      = "ceased"
)

const (
	firstFew             = 5
	maxCause, maxCompany = 400, 80
)

// A Notice is one message. Its JSON is the webhook's body.
type Notice struct {
	ID        string    `json:"id"`
	Type      string    `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	Data      Data      `json:"data"`
}

// Data says what happened and what to do. Only Cause and Companies hold other people's words.
type Data struct {
	Summary         string   `json:"summary"`
	Cause           string   `json:"cause"`
	Advice          string   `json:"advice"`
	Count           int      `json:"count"`
	SubscriptionIDs []string `json:"subscription_ids"`
	// Companies is filled in at the sending, so that the outbox names no customer.
	Companies   []string `json:"companies"`
	Environment string   `json:"environment"`
	Product     string   `json:"product,omitempty"`
	Link        string   `json:"link"`
}

func newNotice(noticeType string, data Data) Notice {
	data.SubscriptionIDs, data.Companies = append([]string{}, data.SubscriptionIDs...), []string{}
	data.Cause = oneLine(data.Cause, maxCause)
	return Notice{ID: uuid.NewString(), Type: "notice." + noticeType, Timestamp: time.Now().UTC().Truncate(time.Second), Data: data}
}

// Test is the notice that tries a receiver.
func Test(environment, consoleURL string) Notice {
	return newNotice("test", Data{
		Summary: "This is a test notice", Cause: "Somebody ran gpmbridge notices test.",
		Advice: "Check that the link opens the console. If not, set admin.console_url.", Environment: environment, Link: consoleURL + "/",
	})
}

func (d Data) title() string {
	return "[gpmbridge " + strings.TrimSpace(d.Environment+" "+d.Product) + "] " + d.Summary
}

// paragraphs is the text between the title and the link.
func (d Data) paragraphs() []string {
	text := []string{d.Cause}
	if len(d.Companies) > 0 {
		who := strings.Join(d.Companies, "; ")
		if d.Count > firstFew || len(d.SubscriptionIDs) > 0 && d.Count > len(d.SubscriptionIDs) {
			who += "; and others"
		}
		text = append(text, "For: "+who)
	}
	return append(text, d.Advice)
}

// oneLine also drops what would turn the text around, or hide some of it.
func oneLine(text string, most int) string {
	line := []rune(strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsGraphic(r) }), " "))
	if len(line) > most {
		return string(line[:most]) + "…"
	}
	return string(line)
}
