package config

import (
	"fmt"
	"net/mail"
	"net/url"
	"slices"
	"strings"
)

var noticeTypes = []string{"attention", "cleared", "approval", "turned_away", "trial_ending", "started", "ceased"}

// A Notice is one receiver of notices: a webhook with its secret, a Slack or Teams channel, or mail.
type Notice struct {
	// Webhook, Slack and Teams are addresses, which may hold a token.
	Webhook Secret      `yaml:"webhook"`
	Secret  Secret      `yaml:"secret"`
	Slack   Secret      `yaml:"slack"`
	Teams   Secret      `yaml:"teams"`
	Mail    *NoticeMail `yaml:"mail"`
	// On lists the types that it gets. Without it, those are attention, cleared, approval, turned_away and trial_ending.
	On []string `yaml:"on"`
	// Products limits it to the notices of some products.
	Products []string `yaml:"products"`
}

// NoticeMail sends notices through a mail server.
type NoticeMail struct {
	// Server is smtp://USER:PASSWORD@HOST:PORT for STARTTLS, or smtps://… for TLS from the start.
	Server Secret   `yaml:"server"`
	From   string   `yaml:"from"`
	To     []string `yaml:"to"`
	CAFile string   `yaml:"ca_file"`
}

func (n *Notice) complete(folder string) {
	for i, name := range n.On {
		n.On[i] = strings.TrimPrefix(normalKey(name), "notice.")
	}
	if n.Mail != nil {
		n.Mail.CAFile = resolve(folder, n.Mail.CAFile)
	}
}

func (p *problems) checkNotice(name string, n Notice) {
	if kinds := []bool{!n.Webhook.IsZero(), !n.Slack.IsZero(), !n.Teams.IsZero(), n.Mail != nil}; len(slices.DeleteFunc(kinds, func(set bool) bool { return !set })) != 1 {
		p.add(name, "must have exactly one of webhook, slack, teams and mail: begin each receiver with a dash")
	}
	p.address(name+".webhook", n.Webhook.Reveal())
	p.address(name+".slack", n.Slack.Reveal())
	p.address(name+".teams", n.Teams.Reveal())
	if !n.Webhook.IsZero() {
		p.checkWebhookSecret(name+".secret", n.Secret)
	} else if !n.Secret.IsZero() {
		p.add(name+".secret", "would not be used: only a webhook is signed")
	}
	if n.Mail != nil {
		p.checkMail(name+".mail", *n.Mail)
	}
	if n.On != nil && len(n.On) == 0 {
		p.add(name+".on", "is empty, so nothing would be sent: leave it out for the usual notices")
	}
	for i, wanted := range n.On {
		if !slices.Contains(noticeTypes, wanted) {
			p.add(fmt.Sprintf("%s.on.%d", name, i+1), "is not a type of notice: %s", suggest(wanted, noticeTypes))
		}
	}
}

func (p *problems) checkMail(name string, m NoticeMail) {
	u, err := url.Parse(m.Server.Reveal())
	if err != nil || u.Hostname() == "" || u.Scheme != "smtp" && u.Scheme != "smtps" || strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "" {
		p.add(name+".server", "must be smtp://USER:PASSWORD@HOST:587 or smtps://USER:PASSWORD@HOST:465, with the password percent-encoded")
	}
	const advice = "must be one address, such as billing@example.com or Billing <billing@example.com>"
	if _, err := mail.ParseAddress(m.From); err != nil {
		p.add(name+".from", advice)
	}
	if len(m.To) == 0 {
		p.add(name+".to", "is empty: list who is to get the mail")
	}
	for i, to := range m.To {
		if _, err := mail.ParseAddress(to); err != nil {
			p.add(fmt.Sprintf("%s.to.%d", name, i+1), advice)
		}
	}
}
