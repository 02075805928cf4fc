package main

import (
	"cmp"
	"context"
	"errors"
	"net"
	"os"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsserver"
)

const (
	embeddedServer = "embedded"
	noServer       = "off"
	usualServer    = "nats://" + natsserver.DefaultAddress
)

// authFlags serve every NATS connection of a command, and the embedded server.
type authFlags struct {
	user, password, token, creds, nkey, authority, certificate, key string
}

func (a *authFlags) add(f settings.Flags) {
	f.Text(&a.user, "nats-user", "", "NATS user; like every nats flag, also SDR_JADCE_NATS_USER and so on")
	f.Text(&a.password, "nats-password", "", "that user's password; prefer the environment or a config")
	f.Text(&a.token, "nats-token", "", "NATS token; prefer the environment or a config")
	f.File(&a.creds, "nats-creds", "", "NATS credentials file")
	f.File(&a.nkey, "nats-nkey", "", "file with an NKey seed")
	f.File(&a.authority, "nats-tls-ca", "", "certificate authority that signed the server's certificate")
	f.File(&a.certificate, "nats-tls-cert", "", "TLS certificate of this client, or of the embedded server")
	f.File(&a.key, "nats-tls-key", "", "that certificate's key")
}

func (a *authFlags) options() (options []nats.Option, err error) {
	switch {
	case (a.certificate == "") != (a.key == ""):
		return nil, refusal.Errorf("nats-tls-cert and nats-tls-key go together")
	case a.password != "" && a.user == "":
		return nil, refusal.Errorf("nats-password needs nats-user")
	}
	if options, err = a.identity(); err != nil {
		return nil, err
	}
	if a.authority != "" {
		options = append(options, nats.RootCAs(a.authority))
	}
	if a.certificate != "" {
		options = append(options, nats.ClientCert(a.certificate, a.key))
	}
	return options, nil
}

func (a *authFlags) identity() ([]nats.Option, error) {
	options := []nats.Option{nats.UserInfo(a.user, a.password), nats.Token(a.token)}
	if a.creds != "" {
		if _, err := os.Stat(a.creds); err != nil {
			return nil, refusal.Errorf("nats-creds: %w", err)
		}
		options = append(options, nats.UserCredentials(a.creds))
	}
	if a.nkey != "" {
		option, err := nats.NkeyOptionFromSeed(a.nkey)
		if err != nil {
			return nil, refusal.Errorf("nats-nkey takes a file that holds the seed: %w", err)
		}
		options = append(options, option)
	}
	return options, nil
}

// serverFlags say which server a command uses.
type serverFlags struct {
	url      string
	domain   string
	timeout  time.Duration
	embedded natsserver.Config
}

func (s *serverFlags) add(f settings.Flags, fallback, help string) {
	f.TextOrWord(&s.url, "nats", fallback, help, embeddedServer, noServer, "false", "no")
	f.Time(&s.timeout, "nats-timeout", "", "fail after the server has been unreachable for this long (default: retry for ever)")
	f.Text(&s.domain, "nats-domain", "", "JetStream domain, where the server is a leaf node and its hub keeps the streams")
}

func (s *serverFlags) addEmbedded(f settings.Flags) {
	f.Text(&s.embedded.Listen, "nats-listen", "",
		"address of the embedded server (default "+natsserver.DefaultAddress+", or a free port if that is taken)")
	f.File(&s.embedded.Store, "nats-store", "", "folder in which the embedded server keeps its JetStream streams")
	f.Switch(&s.embedded.Open, "nats-open", "let the embedded server listen beyond loopback without authentication")
}

// embeddedURL is where other commands find the server that run embeds under this config.
func embeddedURL(config []settings.Entry) string {
	for _, e := range config {
		if host, port, err := net.SplitHostPort(e.Values[0]); e.Key == "nats-listen" && err == nil {
			if host == "" || net.ParseIP(host).IsUnspecified() {
				host = "127.0.0.1"
			}
			return "nats://" + net.JoinHostPort(host, port)
		}
	}
	return usualServer
}

// link is a connection, and the embedded server behind it if there is one.
type link struct {
	*nats.Conn
	url    string // without credentials
	broker *natsserver.Broker
	// draining ends when the broker may no longer wait for its subscribers.
	draining context.Context
}

// dial connects to an external server.
func (s *serverFlags) dial(ctx context.Context, j *job, auth *authFlags) (*link, error) {
	if s.url == embeddedServer || s.url == noServer || s.url == "" {
		return nil, refusal.Errorf("nats %q: give the URL of a running server", s.url)
	}
	options, err := auth.options()
	if err != nil {
		return nil, err
	}
	if s.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, s.timeout)
		defer cancel()
	}
	conn, err := natsclient.Connect(ctx, s.url, options, j.log)
	return &link{Conn: conn, url: natsclient.Redact(s.url)}, err
}

func (s *serverFlags) embed(ctx context.Context, j *job, auth *authFlags) (*link, error) {
	options, err := auth.identity()
	if _, invalid := auth.options(); cmp.Or(err, invalid) != nil {
		return nil, cmp.Or(err, invalid)
	} else if auth.creds != "" {
		return nil, refusal.Errorf("nats-creds needs an external server: the embedded one takes a user and password, a token or an NKey")
	}
	if err := natsclient.CheckDomain(s.domain); err != nil {
		return nil, err
	}
	var identity nats.Options
	for _, option := range options {
		if err := option(&identity); err != nil {
			return nil, refusal.Mark(err)
		}
	}
	c := s.embedded
	c.User, c.Password = auth.user, auth.password
	c.Token = auth.token
	c.Domain = s.domain
	c.PublicNKey = identity.Nkey
	c.Certificate, c.Key = auth.certificate, auth.key
	c.Log = j.log
	server, err := natsserver.Start(c)
	if err != nil {
		return nil, err
	}
	conn, err := natsclient.Connect(ctx, usualServer, append(options, server.InProcess()), j.log)
	if err != nil {
		return nil, errors.Join(err, server.Close(ctx))
	}
	return &link{Conn: conn, url: server.URL, broker: server, draining: endingAfter(ctx, serverDeadline)}, nil
}

func (l *link) close() error {
	finishesSoon(l.Close) // it waits for a write to a server that has frozen
	if l.broker != nil {
		return l.broker.Close(l.draining)
	}
	return nil
}
