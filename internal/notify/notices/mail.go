package notices

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/mail"
	"net/textproto"
	"strings"
	"time"

	gomail "github.com/wneessen/go-mail"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

const (
	// acknowledgeTimeout is RFC 5321's. A server may deliver a mail long before it says so, and another try would be a copy.
	acknowledgeTimeout = 10 * time.Minute
	// mustSignIn is about our settings, not about a recipient.
	mustSignIn = 530
)

type mailer struct {
	config.NoticeMail
	server *mailServer
}

func byMail(settings config.NoticeMail) (sender, error) {
	server, err := newMailServer(settings)
	return (&mailer{settings, server}).send, err
}

func (m *mailer) send(ctx context.Context, notice Notice, recipients []string) map[string]error {
	failures := map[string]error{}
	if err := m.transfer(ctx, notice, recipients, failures); err != nil {
		for _, to := range recipients {
			if failures[to] == nil {
				failures[to] = err
			}
		}
	}
	return failures
}

// transfer goes on past a recipient who is refused, and notes that in refused. Its own error is for all the others.
func (m *mailer) transfer(ctx context.Context, notice Notice, recipients []string, refused map[string]error) error {
	text, err := m.compose(notice)
	if err != nil {
		return err
	}
	session, err := m.server.open(ctx)
	if err == nil {
		defer session.close()
		err = session.Mail(envelope(m.From))
	}
	if err != nil {
		return m.failure("", err, false)
	}
	accepted := false
	for _, to := range recipients {
		session.allow(stepTimeout)
		if err := session.Rcpt(envelope(to)); err != nil {
			refused[to] = m.failure(to+": ", err, true)
		} else {
			accepted = true
		}
	}
	if !accepted {
		return nil
	}
	session.allow(acknowledgeTimeout)
	body, err := session.Data()
	if err == nil {
		_, err = body.Write(text)
	}
	if err == nil {
		err = body.Close()
	}
	if err != nil {
		return m.failure("", err, true)
	}
	return nil
}

// failure is final only for a permanent reply about this mail. One about the connection or the sender ends when the settings are fixed.
func (m *mailer) failure(prefix string, cause error, aboutThisMail bool) error {
	reply, replied := errors.AsType[*textproto.Error](cause)
	return &refusal{
		text:  prefix + web.Quote([]byte(cause.Error()), m.server.password),
		final: aboutThisMail && replied && reply.Code/100 == 5 && reply.Code != mustSignIn,
	}
}

// compose puts other people's words only into the body, which is plain text.
func (m *mailer) compose(notice Notice) ([]byte, error) {
	message := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	if err := errors.Join(message.From(m.From), message.To(m.To...)); err != nil {
		return nil, err
	}
	message.Subject(notice.Data.title())
	message.SetMessageIDWithValue(notice.ID + "@gpmbridge.invalid")
	message.SetDateWithValue(notice.Timestamp)
	message.SetGenHeader("Auto-Submitted", "auto-generated")
	message.SetBodyString(gomail.TypeTextPlain, fmt.Sprintf("%s.\n\n%s\n\n%s\n", notice.Data.Summary, strings.Join(notice.Data.paragraphs(), "\n\n"), notice.Data.Link))
	var text bytes.Buffer
	_, err := message.WriteTo(&text)
	return text.Bytes(), err
}

// envelope is an address without its name, in angle brackets.
func envelope(address string) string {
	parsed, _ := mail.ParseAddress(address) // The settings were checked.
	return (&mail.Address{Address: parsed.Address}).String()
}
