package ingest

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
	"github.com/sdr-jadce/sdr-jadce/internal/network/protocol"
)

const (
	// zeroMQLinger takes the last messages of a flowgraph that is ending too: a PUSH sink with no peer never returns.
	zeroMQLinger = 500 * time.Millisecond
	// redialPause is short, since a PUB sink discards what it sends until we are back.
	redialPause = 50 * time.Millisecond
	// dialPatience and keepAlive find a sender that has lost its power within seconds.
	dialPatience, keepAlive = 5 * time.Second, 2 * time.Second
)

// connectAll starts a reader for each feed.
func (s *live) connectAll(ctx context.Context, o Options) (err error) {
	for _, f := range s.feeds {
		switch f.url.Kind.Transport {
		case protocol.Datagrams:
			err = s.listenForDatagrams(f)
		case protocol.ZeroMQSub, protocol.ZeroMQPull:
			s.readers.Go(func() { s.dialZeroMQ(f) })
		case protocol.Subject:
			err = s.subscribe(ctx, f, o.NATSOptions)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *live) dialZeroMQ(f *feed) {
	started := time.Now()
	for connection := 1; s.closing.Err() == nil; connection++ {
		err := s.readZeroMQ(f, connection)
		if s.closing.Err() == nil && time.Since(started) > stallAfter {
			s.log.Warn().Err(err).Msg("no connection to " + f.name + "; retrying")
		}
		select {
		case <-time.After(redialPause):
		case <-s.closing.Done():
		}
	}
}

func (s *live) readZeroMQ(f *feed, connection int) error {
	dialer := net.Dialer{Timeout: dialPatience, KeepAlive: keepAlive}
	socket, err := dialer.DialContext(s.closing, "tcp", f.url.Host)
	if err != nil {
		return err
	}
	defer socket.Close()
	defer context.AfterFunc(s.closing, func() { _ = socket.SetDeadline(time.Now().Add(zeroMQLinger)) })()
	peer, err := protocol.Handshake(socket, f.url.Kind.Transport == protocol.ZeroMQSub)
	if err == nil {
		peer.HasKey = f.url.Query().Get("key")
	}
	for err == nil {
		var data []byte
		data, err = peer.Receive()
		// TCP can wait, and a dropped message without tags would leave no trace.
		for err == nil && s.closing.Err() == nil && !s.offer(f, protocol.Message{Data: data, Port: connection, Arrived: time.Now()}) {
			time.Sleep(time.Millisecond)
		}
	}
	return err
}

func (s *live) subscribe(ctx context.Context, f *feed, options []nats.Option) error {
	connection, err := natsclient.Connect(ctx, f.url.Server(), options, s.log)
	if err != nil {
		return err
	}
	s.readers.Go(func() {
		<-s.closing.Done()
		connection.Close()
	})
	if _, err = connection.Subscribe(f.url.Subject(), func(m *nats.Msg) {
		if !s.offer(f, protocol.Message{Data: m.Data, Headers: m.Header, Arrived: time.Now()}) {
			s.overflowed.Add(1)
		}
	}); err == nil {
		err = errors.Join(connection.Flush(), connection.LastError())
	}
	if err != nil {
		return fmt.Errorf("%s: %w", f.name, err)
	}
	return nil
}
