package notices

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"encoding/pem"
	"errors"
	"io"
	"log"
	"mime/quotedprintable"
	"net"
	"net/http"
	"net/http/httptest"
	"net/mail"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
)

const theirWords = "Zelená <!channel> <http://127.0.0.1:9|here> & *bold*\r\nBcc: other@example.com\r\n.\r\n"

func send(ctx context.Context, t *testing.T, to config.Notice) error {
	receivers, err := NewReceivers([]config.Notice{to})
	require.NoError(t, err)
	return receivers[0].Send(ctx, newNotice(attention, Data{Summary: "1 needs attention", Cause: theirWords, Advice: "Look.", Environment: "uat1", Link: "http://127.0.0.1:9/?a&b"}))
}

func TestOtherPeoplesTextStaysTextInSlack(t *testing.T) {
	var message struct {
		Text   string
		Mrkdwn *bool
		Blocks []struct{ Text struct{ Type, Text string } }
	}
	slack := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		assert.NoError(t, json.NewDecoder(r.Body).Decode(&message))
	}))
	defer slack.Close()
	require.NoError(t, send(t.Context(), t, config.Notice{Slack: config.NewSecret(slack.URL)}))

	const escaped = "Zelená &lt;!channel&gt; &lt;http://127.0.0.1:9|here&gt; &amp; *bold* Bcc: other@example.com ."
	assert.Contains(t, message.Text, escaped)
	assert.False(t, *message.Mrkdwn)
	assert.Equal(t, struct{ Type, Text string }{"plain_text", escaped}, message.Blocks[1].Text)
	assert.Equal(t, "<http://127.0.0.1:9/?a&amp;b|Open the console>", message.Blocks[3].Text.Text)
}

func TestOnlyARealAnswerCountsAndNoErrorRepeatsTheAddress(t *testing.T) {
	for want, handler := range map[string]http.HandlerFunc{
		"it answered 404 Not Found: channel_not_found": func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "channel_not_found", http.StatusNotFound) },
		"it answered 500 Internal Server Error": func(w http.ResponseWriter, r *http.Request) {
			http.Error(w, r.URL.Path, http.StatusInternalServerError)
		},
		"it answered 302 Found":                   func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, "/", http.StatusFound) },
		"it answered 200 OK, but with a web page": func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "\n<html>") },
		"it did not answer: EOF":                  func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		server := httptest.NewServer(handler)
		assert.EqualError(t, send(t.Context(), t, config.Notice{Slack: config.NewSecret(server.URL + "/T0/token")}), want)
		server.Close()
	}
}

// A mailbox is one connection to a mail server that wants TLS and a password.
type mailbox struct {
	taken      chan<- string
	mechanisms []string
	signedIn   bool
}

func (m *mailbox) AuthMechanisms() []string { return m.mechanisms }
func (*mailbox) Reset()                     {}
func (*mailbox) Logout() error              { return nil }

func (m *mailbox) check(user, password string) error {
	if m.signedIn = user == "me@example.com" && password == "p/ss word"; !m.signedIn {
		return errors.New("not " + password)
	}
	return nil
}

// Auth keeps only a hash, so it can check no challenge.
func (m *mailbox) Auth(mechanism string) (sasl.Server, error) {
	switch {
	case !slices.Contains(m.mechanisms, mechanism):
	case mechanism == sasl.Plain:
		return sasl.NewPlainServer(func(_, user, password string) error { return m.check(user, password) }), nil
	case mechanism == sasl.Login:
		return &loginServer{mailbox: m}, nil
	}
	return nil, smtp.ErrAuthFailed
}

type loginServer struct {
	*mailbox
	user string
}

func (l *loginServer) Next(response []byte) (challenge []byte, done bool, err error) {
	switch {
	case response == nil:
		return []byte("Username:"), false, nil
	case l.user == "":
		l.user = string(response)
		return []byte("Password:"), false, nil
	}
	return nil, true, l.check(l.user, string(response))
}

func (m *mailbox) Mail(string, *smtp.MailOptions) error {
	if !m.signedIn {
		return smtp.ErrAuthRequired
	}
	return nil
}

func (*mailbox) Rcpt(to string, _ *smtp.RcptOptions) error {
	if to == "full@example.com" {
		return &smtp.SMTPError{Code: 452, Message: "the mailbox is full"}
	} else if to != "ops@example.com" {
		return &smtp.SMTPError{Code: 550, Message: "no such mailbox"}
	}
	return nil
}

func (m *mailbox) Data(r io.Reader) error {
	text, err := io.ReadAll(r)
	if strings.Contains(string(text), "spam") {
		return &smtp.SMTPError{Code: 550, Message: "this looks like spam"}
	}
	m.taken <- string(text)
	return err
}

func startMailServer(t *testing.T, scheme string, mechanisms ...string) (config.NoticeMail, <-chan string) {
	web := httptest.NewTLSServer(nil) // For its certificate, which names 127.0.0.1.
	web.Close()
	caFile, taken := filepath.Join(t.TempDir(), "ca.pem"), make(chan string, 10)
	require.NoError(t, os.WriteFile(caFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: web.Certificate().Raw}), 0o600))
	server := smtp.NewServer(smtp.BackendFunc(func(c *smtp.Conn) (smtp.Session, error) {
		if !strings.Contains(c.Hostname(), ".") {
			return nil, errors.New("give a full host name")
		}
		return &mailbox{taken: taken, mechanisms: append([]string{"CRAM-MD5"}, mechanisms...)}, nil
	}))
	server.TLSConfig, server.ErrorLog = &tls.Config{Certificates: web.TLS.Certificates}, log.New(io.Discard, "", 0)
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	if scheme == "smtps" {
		socket = tls.NewListener(socket, server.TLSConfig)
	}
	go func() { _ = server.Serve(socket) }()
	t.Cleanup(func() { _ = server.Close() })
	return config.NoticeMail{
		Server: config.NewSecret(scheme + "://me%40example.com:p%2Fss%20word@" + socket.Addr().String()),
		From:   "Účtárna <bridge@example.com>", To: []string{"ops@example.com"}, CAFile: caFile,
	}, taken
}

func TestMailGoesByEitherKindOfTLSAndOtherPeoplesTextStaysInItsBody(t *testing.T) {
	for _, scheme := range []string{"smtp", "smtps"} {
		settings, taken := startMailServer(t, scheme, map[string]string{"smtp": sasl.Login, "smtps": sasl.Plain}[scheme])
		require.NoError(t, send(t.Context(), t, config.Notice{Mail: &settings}), scheme)
		message, err := mail.ReadMessage(strings.NewReader(<-taken))
		require.NoError(t, err)
		assert.Equal(t, "[gpmbridge uat1] 1 needs attention", message.Header.Get("Subject"))
		assert.Equal(t, "text/plain; charset=UTF-8", message.Header.Get("Content-Type"))
		assert.Empty(t, message.Header.Get("Bcc"))
		body, err := io.ReadAll(quotedprintable.NewReader(message.Body))
		require.NoError(t, err)
		assert.Contains(t, string(body), "Zelená <!channel> <http://127.0.0.1:9|here> & *bold* Bcc: other@example.com .\r\n\r\nLook.\r\n\r\nhttp://127.0.0.1:9/?a&b")

		untrusted, wrong, partly := settings, settings, settings
		untrusted.CAFile, partly.To = "", []string{"left@example.com", "ops@example.com"}
		wrong.Server = config.NewSecret(strings.Replace(settings.Server.Reveal(), "p%2Fss%20word", "hunter2", 1))
		assert.ErrorContains(t, send(t.Context(), t, config.Notice{Mail: &wrong}), "not [redacted]")
		assert.Empty(t, taken)
		assert.ErrorContains(t, send(t.Context(), t, config.Notice{Mail: &partly}), "left@example.com: 550")
		assert.Len(t, taken, 1)
		if err := send(t.Context(), t, config.Notice{Mail: &untrusted}); scheme == "smtps" {
			assert.ErrorContains(t, err, "certificate")
		} else {
			assert.NoError(t, err, "a relay on loopback may have a certificate of its own")
		}
	}
}

func TestASilentMailServerIsGivenUp(t *testing.T) {
	settings, _ := startMailServer(t, "smtps")
	settings.Server = config.NewSecret(strings.Replace(settings.Server.Reveal(), "smtps", "smtp", 1))
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	assert.ErrorContains(t, send(ctx, t, config.Notice{Mail: &settings}), "port 465 takes smtps://")
}

func TestEHLOHasAFullName(t *testing.T) {
	assert.Equal(t, "app1.example.net", fullName("app1.example.net", "a@example.com"))
	assert.Equal(t, "example.com", fullName("3f2a9c", "Bridge <a@example.com>"))
	assert.Equal(t, "[127.0.0.1]", fullName("localhost.localdomain", "root@localhost"))
}

func TestTeamsGetsAnAdaptiveCardInWhichOtherPeoplesTextStaysText(t *testing.T) {
	var got []byte
	teams := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		got, _ = io.ReadAll(r.Body)
		w.WriteHeader(http.StatusAccepted)
	}))
	defer teams.Close()
	require.NoError(t, send(t.Context(), t, config.Notice{Teams: config.NewSecret(teams.URL)}))
	assert.JSONEq(t, `{"type": "message", "attachments": [{"contentType": "application/vnd.microsoft.card.adaptive", "content": {
		"$schema": "http://adaptivecards.io/schemas/adaptive-card.json", "type": "AdaptiveCard", "version": "1.2",
		"body": [
			{"type": "TextBlock", "text": "[gpmbridge uat1] 1 needs attention", "weight": "Bolder", "size": "Medium", "wrap": true},
			{"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": "Zelená <!channel> <http://127.0.0.1:9|here> & *bold* Bcc: other@example.com ."}]},
			{"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": "Look."}]}],
		"actions": [{"type": "Action.OpenUrl", "title": "Open the console", "url": "http://127.0.0.1:9/?a&b"}]}}]}`, string(got))
}
