package notices

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/wneessen/go-mail/smtp"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

const (
	stepTimeout = 30 * time.Second
	quitTimeout = time.Second
)

// A mailServer is how to connect and sign in.
type mailServer struct {
	address, host, ownName string
	user, password         string
	secure                 *tls.Config
	// implicitTLS is smtps://. A localRelay is smtp:// on this machine, which alone may go without TLS.
	implicitTLS, localRelay bool
}

func newMailServer(settings config.NoticeMail) (*mailServer, error) {
	u, _ := url.Parse(settings.Server.Reveal()) // The settings were checked.
	machine, _ := os.Hostname()
	s := &mailServer{host: u.Hostname(), ownName: fullName(machine, settings.From), user: u.User.Username(), implicitTLS: u.Scheme == "smtps"}
	s.address = net.JoinHostPort(s.host, cmp.Or(u.Port(), map[string]string{"smtp": "587", "smtps": "465"}[u.Scheme]))
	s.password, _ = u.User.Password()
	s.localRelay = !s.implicitTLS && (strings.EqualFold(s.host, "localhost") || net.ParseIP(s.host).IsLoopback())
	var err error
	if s.secure, err = web.ClientTLS(settings.CAFile, "", ""); err != nil {
		return nil, err
	}
	// A local relay's certificate is self-signed, or for its public name. Since plain text would do, so does that.
	s.secure.ServerName, s.secure.InsecureSkipVerify = s.host, s.localRelay && settings.CAFile == ""
	return s, nil
}

var fullHostName = regexp.MustCompile(`^(?i)([a-z0-9-]+\.)+[a-z][a-z0-9-]*$`)

// fullName is for EHLO. Many servers refuse a name with no dot, as a container's is, so the sender's domain takes its place.
func fullName(machine, from string) string {
	sender := strings.TrimSuffix(envelope(from), ">")
	for _, name := range []string{machine, sender[strings.LastIndex(sender, "@")+1:]} {
		if fullHostName.MatchString(name) && !strings.HasPrefix(name, "localhost.") {
			return name
		}
	}
	return "[127.0.0.1]"
}

// A mailSession is a connection that is ready for a mail.
type mailSession struct {
	*smtp.Client
	socket       net.Conn
	stopWatching func() bool
}

func (s *mailServer) open(ctx context.Context) (*mailSession, error) {
	socket, err := (&net.Dialer{Timeout: stepTimeout}).DialContext(ctx, "tcp", s.address)
	if err != nil {
		return nil, err
	}
	session := &mailSession{socket: socket, stopWatching: context.AfterFunc(ctx, func() { _ = socket.Close() })}
	if err := s.greet(session); err != nil {
		session.close()
		return nil, err
	}
	return session, nil
}

func (s *mailServer) greet(session *mailSession) (err error) {
	connection := session.socket
	if s.implicitTLS {
		connection = tls.Client(connection, s.secure)
	}
	session.allow(stepTimeout)
	if session.Client, err = smtp.NewClient(connection, s.host); err != nil {
		return fmt.Errorf("the mail server gave no greeting (port 465 takes smtps://): %w", err)
	}
	session.allow(stepTimeout)
	if err := session.Hello(s.ownName); err != nil {
		return err
	}
	switch offered, _ := session.Extension("STARTTLS"); {
	case s.implicitTLS, s.localRelay && !offered:
	case !offered:
		return errors.New("the mail server does not offer STARTTLS, which only a relay on loopback may go without")
	default:
		if err := session.StartTLS(s.secure); err != nil {
			return err
		}
	}
	session.allow(stepTimeout)
	defer session.allow(stepTimeout)
	return s.signIn(session)
}

// signIn prefers to send the password itself, over TLS or loopback: a server that keeps only hashes may list a challenge that it cannot check.
func (s *mailServer) signIn(session *mailSession) error {
	if s.user == "" {
		return nil
	}
	_, offered := session.Extension("AUTH")
	for _, mechanism := range []struct {
		name string
		auth smtp.Auth
	}{
		{"PLAIN", smtp.PlainAuth("", s.user, s.password, s.host, s.localRelay)},
		{"LOGIN", smtp.LoginAuth(s.user, s.password, s.host, s.localRelay)},
		{"SCRAM-SHA-256", smtp.ScramSHA256Auth(s.user, s.password)},
		{"SCRAM-SHA-1", smtp.ScramSHA1Auth(s.user, s.password)},
		{"CRAM-MD5", smtp.CRAMMD5Auth(s.user, s.password)},
		{"NTLM", smtp.NTLMAuth(s.user, s.password, "")},
	} {
		if slices.Contains(strings.Fields(strings.ToUpper(offered)), mechanism.name) {
			return session.Auth(mechanism.auth)
		}
	}
	return fmt.Errorf("the mail server takes no password (it offers %s): leave the user out of its address, or use another server", cmp.Or(offered, "no AUTH"))
}

// allow limits the next step. If that cannot be done the socket is closed, and the step fails.
func (s *mailSession) allow(limit time.Duration) { _ = s.socket.SetDeadline(time.Now().Add(limit)) }

// close is only polite: by now the mail's fate is known.
func (s *mailSession) close() {
	if s.allow(quitTimeout); s.Client != nil {
		_ = s.Quit()
	}
	s.stopWatching()
	_ = s.socket.Close()
}
