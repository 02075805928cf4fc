package publish

import (
	"cmp"
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
)

func streamName(cell string) string { return "JADCE_" + cell }

// store delivers messages to a JetStream stream.
type store struct {
	js       jetstream.JetStream
	config   jetstream.StreamConfig
	isAiling bool
}

func openStore(ctx context.Context, conn *nats.Conn, c NATSConfig, log zerolog.Logger) (*store, error) {
	js, err := jetstream.New(conn, jetstream.WithPublishAsyncTimeout(natsclient.RequestTimeout))
	if err != nil {
		return nil, err
	}
	s := &store{js: js, config: jetstream.StreamConfig{
		Name: streamName(c.Cell), Subjects: []string{subject(c.Cell, ">")}, Storage: jetstream.FileStorage,
		MaxBytes: cmp.Or(c.RetainBytes, 1<<30), MaxAge: cmp.Or(c.RetainFor, 24*time.Hour), Replicas: max(c.Replicas, 1),
	}}
	return s, natsclient.Retry(ctx, conn, log, "the JetStream stream "+s.config.Name, s.ensure)
}

func (s *store) ensure(ctx context.Context) error {
	_, err := natsclient.EnsureStream(ctx, s.js, s.config)
	return err
}

// deliver returns how many messages in a row the stream acknowledged. It drops repeats by their ids.
func (s *store) deliver(ctx context.Context, batch []*nats.Msg) (confirmed int, err error) {
	defer func() {
		if s.isAiling = err != nil; natsclient.IsPermanent(err) {
			err = fatal{err}
		}
	}()
	if !s.js.Conn().IsConnected() {
		return 0, errDisconnected
	} else if s.isAiling {
		// A stream that came back in mid-batch would store later messages first, so one goes ahead alone.
		batch = batch[:1]
		attempt, cancel := context.WithTimeout(ctx, natsclient.RequestTimeout)
		defer cancel()
		if err := s.ensure(attempt); err != nil {
			return 0, err
		}
	}
	futures := make([]jetstream.PubAckFuture, len(batch))
	for i, m := range batch {
		if futures[i], err = s.js.PublishMsgAsync(&nats.Msg{Subject: m.Subject, Header: m.Header, Data: m.Data}, jetstream.WithRetryAttempts(0)); err != nil {
			return 0, err
		}
	}
	for i, future := range futures {
		select {
		case <-future.Ok():
		case err := <-future.Err():
			return i, err
		case <-ctx.Done():
			return i, ctx.Err()
		}
	}
	return len(batch), nil
}
