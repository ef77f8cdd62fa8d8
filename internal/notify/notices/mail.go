package notices

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"

	"github.com/wneessen/go-mail"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

// errSomeRecipients is not worth another try, which would send the others a second copy.
var errSomeRecipients = errors.New("the mail went out, but not to everybody")

type mailer struct {
	config.NoticeMail
	client   *mail.Client
	password string
}

// byMail also returns what tells this receiver from another.
func byMail(settings config.NoticeMail) (send func(context.Context, Notice) error, address string, err error) {
	server, _ := url.Parse(settings.Server.Reveal()) // The settings were checked.
	host := server.Hostname()
	secure, err := web.ClientTLS(settings.CAFile, "", "")
	if err != nil {
		return nil, "", err
	}
	secure.ServerName = host
	port, _ := strconv.Atoi(cmp.Or(server.Port(), map[string]string{"smtp": "587", "smtps": "465"}[server.Scheme]))
	options := []mail.Option{mail.WithPort(port), mail.WithTLSConfig(secure), mail.WithTimeout(SendTimeout), mail.WithoutNoop()}
	auth := mail.SMTPAuthAutoDiscover
	switch {
	case server.Scheme == "smtps":
		options = append(options, mail.WithSSL())
	case host == "localhost" || net.ParseIP(host).IsLoopback():
		// Only a relay on this machine may go without STARTTLS.
		options, auth = append(options, mail.WithTLSPolicy(mail.TLSOpportunistic)), mail.SMTPAuthPlain
	default:
		options = append(options, mail.WithTLSPolicy(mail.TLSMandatory))
	}
	m := &mailer{NoticeMail: settings}
	if m.password, _ = server.User.Password(); server.User != nil {
		options = append(options, mail.WithSMTPAuth(auth), mail.WithUsername(server.User.Username()), mail.WithPassword(m.password))
	}
	m.client, err = mail.NewClient(host, options...)
	return m.send, strings.Join(settings.To, " "), err
}

func (m *mailer) send(ctx context.Context, notice Notice) error {
	// Once it is connected, the library goes by a time limit for each step, and not by ctx.
	done := make(chan error, 1)
	go func() { done <- m.sendToAll(ctx, notice) }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return fmt.Errorf("the mail server did not answer in time (port 465 takes smtps://): %w", ctx.Err())
	}
}

// sendToAll does not let one closed mailbox keep the notice from the others.
func (m *mailer) sendToAll(ctx context.Context, notice Notice) error {
	err := m.sendTo(ctx, notice, m.To...)
	if err == nil {
		return nil
	}
	said := web.Quote([]byte(err.Error()), m.password)
	taken := false
	if refusal, ok := errors.AsType[*mail.SendError](err); ok && refusal.Reason == mail.ErrSMTPRcptTo && !refusal.IsTemp() && len(m.To) > 1 {
		for _, to := range m.To {
			taken = m.sendTo(ctx, notice, to) == nil || taken
		}
	}
	if taken {
		return fmt.Errorf("%w: %s", errSomeRecipients, said)
	}
	return errors.New(said)
}

// sendTo puts other people's words only into the body, which is plain text.
func (m *mailer) sendTo(ctx context.Context, notice Notice, to ...string) error {
	message := mail.NewMsg(mail.WithNoDefaultUserAgent())
	if err := errors.Join(message.From(m.From), message.To(to...)); err != nil {
		return err
	}
	message.Subject(notice.Data.title())
	message.SetMessageIDWithValue(notice.ID + "@gpmbridge.invalid")
	message.SetDateWithValue(notice.Timestamp)
	message.SetGenHeader("Auto-Submitted", "auto-generated")
	text := notice.Data.Summary + ".\n\n" + strings.Join(notice.Data.paragraphs(), "\n\n") + "\n\n" + notice.Data.Link + "\n"
	message.SetBodyString(mail.TypeTextPlain, text)
	if err := m.client.DialAndSendWithContext(ctx, message); !message.IsDelivered() {
		return err
	}
	return nil
}
