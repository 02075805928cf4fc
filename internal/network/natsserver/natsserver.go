// Package natsserver runs a real NATS server inside the process.
package natsserver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// DefaultAddress is tried first when none is given; if it is taken, any free port on loopback serves.
const DefaultAddress = "127.0.0.1:4222"

// The server signals neither a failed start nor a drained client, so both are polled.
const startPoll, drainPoll = 30 * time.Millisecond, 10 * time.Millisecond

// Config describes the server.
type Config struct {
	Listen string
	// JetStream keeps its streams in Store, or else in a temporary folder.
	JetStream bool
	Store     string
	Domain    string
	// IsPatient slows the publisher down for a subscriber that is far behind. Otherwise that one alone misses messages.
	IsPatient bool

	User, Password, Token, PublicNKey string
	Certificate, Key                  string
	// Open waives authentication beyond loopback.
	Open bool

	Log zerolog.Logger
}

// Broker is a running server.
type Broker struct {
	server       *server.Server
	releaseStore func() error
	stopWatching context.CancelFunc
	// URL is where other programs connect.
	URL string
}

// Start returns once the server accepts connections.
func Start(c Config) (*Broker, error) {
	options, err := c.options()
	if err != nil {
		return nil, err
	}
	b := &Broker{releaseStore: func() error { return nil }}
	if options.JetStream {
		if options.StoreDir, b.releaseStore, err = takeStore(c.Store); err != nil {
			return nil, err
		}
	}
	if err := b.start(options, c.Log); err != nil {
		err = fmt.Errorf("the embedded NATS server on %s: %w", cmp.Or(c.Listen, DefaultAddress), err)
		return nil, errors.Join(err, b.releaseStore())
	}
	var watching context.Context
	watching, b.stopWatching = context.WithCancel(context.Background())
	go b.watchBacklogs(watching, c.Log)
	return b, nil
}

func (c Config) options() (*server.Options, error) {
	address, err := net.ResolveTCPAddr("tcp", cmp.Or(c.Listen, DefaultAddress))
	if err != nil {
		return nil, refusal.Errorf("nats-listen %q: must be HOST:PORT, with a host of this machine", c.Listen)
	} else if address.IP == nil {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	o := &server.Options{
		Host: address.IP.String(), Port: cmp.Or(address.Port, server.RANDOM_PORT), NoSigs: true,
		JetStream: c.JetStream || c.Store != "", JetStreamDomain: c.Domain, DisableJetStreamBanner: true,
		NoFastProducerStall: !c.IsPatient,
		Username:            c.User, Password: c.Password, Authorization: c.Token,
	}
	if c.PublicNKey != "" {
		o.Nkeys = []*server.NkeyUser{{Nkey: c.PublicNKey}}
	}
	isGuarded := c.User != "" && c.Password != "" || c.Token != "" || c.PublicNKey != ""
	if !address.IP.IsLoopback() && !isGuarded && !c.Open {
		return nil, refusal.Errorf("nats-listen %s is beyond loopback: "+
			"set nats-user and nats-password, nats-token or nats-nkey, or waive them with nats-open", c.Listen)
	}
	if c.Certificate != "" {
		if o.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{CertFile: c.Certificate, KeyFile: c.Key}); err != nil {
			return nil, refusal.Errorf("nats-tls-cert: %w", err)
		}
	}
	if c.Listen == "" {
		if probe, err := net.Listen("tcp", DefaultAddress); err != nil {
			o.Port = server.RANDOM_PORT
		} else if err := probe.Close(); err != nil {
			return nil, err
		}
	}
	return o, nil
}

func (b *Broker) start(options *server.Options, log zerolog.Logger) (err error) {
	if b.server, err = server.NewServer(options); err != nil {
		return err
	}
	logger := &serverLog{log: log}
	b.server.SetLogger(logger, false, false)
	b.server.Start()
	for started := time.Now(); !b.server.ReadyForConnections(startPoll); {
		if cause := logger.fatal.Load(); cause != nil || time.Since(started) > time.Minute {
			b.server.Shutdown()
			return errors.New(*cmp.Or(cause, new("it did not start")))
		}
	}
	scheme := "nats://"
	if options.TLSConfig != nil {
		scheme = "tls://"
	}
	b.URL = scheme + net.JoinHostPort(options.Host, strconv.Itoa(b.server.Addr().(*net.TCPAddr).Port))
	return nil
}

// InProcess is the option that connects without a socket.
func (b *Broker) InProcess() nats.Option { return nats.InProcessServer(b.server) }

// drainPatience is how long a subscriber may take nothing before it is given up.
const drainPatience = 5 * time.Second

// Close waits for subscribers to take what the server still holds for them, until the context ends, and stops it.
func (b *Broker) Close(ctx context.Context) error {
	err := b.drain(ctx)
	b.stopWatching()
	b.server.Shutdown()
	b.server.WaitForShutdown()
	return errors.Join(err, b.releaseStore())
}

func (b *Broker) drain(ctx context.Context) error {
	before, progressed := 0, time.Now()
	for pending := b.pendingBytes(); pending > 0; pending = b.pendingBytes() {
		if pending != before {
			before = pending
			progressed = time.Now()
		}
		if time.Since(progressed) > drainPatience || ctx.Err() != nil {
			return fmt.Errorf("a subscriber of the embedded NATS server did not take its last %d bytes", pending)
		}
		time.Sleep(drainPoll)
	}
	return nil
}

func (b *Broker) pendingBytes() (pending int) {
	for _, client := range b.clients() {
		pending += client.Pending
	}
	return pending
}

// serverLog passes on what matters to a user.
type serverLog struct {
	log   zerolog.Logger
	fatal atomic.Pointer[string]
}

func (l *serverLog) Noticef(format string, v ...any) {
	if strings.Contains(format, "Slow Consumer Detected") {
		l.log.Warn().Msg("a subscriber is too slow and is losing results: use --durable or --realtime")
	} else {
		l.log.Debug().Msgf(format, v...)
	}
}

func (l *serverLog) Warnf(format string, v ...any) { l.log.Debug().Msgf(format, v...) }

func (l *serverLog) Errorf(format string, v ...any) {
	l.log.Warn().Str("cause", fmt.Sprintf(format, v...)).Msg("the embedded NATS server reports an error")
}

func (l *serverLog) Fatalf(format string, v ...any) { l.fatal.Store(new(fmt.Sprintf(format, v...))) }

func (*serverLog) Debugf(string, ...any) {}

func (*serverLog) Tracef(string, ...any) {}
