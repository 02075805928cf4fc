package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
)

const (
	defaultRetainBytes = 1 << 30
	defaultRetainFor   = 24 * time.Hour
	// fullPatience is how long a stream may be full before that is an error. A short age limit makes room by itself.
	fullPatience = 3 * time.Second
)

func streamName(cell string) string { return "JADCE_" + cell }

// store delivers messages to a JetStream stream.
type store struct {
	js       *natsclient.JetStream
	config   jetstream.StreamConfig // for a stream that must be created
	log      zerolog.Logger
	isAiling bool

	// These describe the stream as it is, which an operator may have made.
	subjects           []string
	isEmptiedByReaders bool
}

func openStore(ctx context.Context, conn *nats.Conn, c NATSConfig, log zerolog.Logger) (*store, error) {
	js, err := natsclient.OpenJetStream(conn, c.Domain)
	if err != nil {
		return nil, err
	}
	s := &store{js: js, log: log, config: jetstream.StreamConfig{
		Name:     streamName(c.Cell),
		Subjects: []string{subject(c.Cell, ">")},
		Storage:  jetstream.FileStorage,
		MaxBytes: cmp.Or(c.RetainBytes, defaultRetainBytes),
		MaxAge:   cmp.Or(c.RetainFor, defaultRetainFor),
		Replicas: max(c.Replicas, 1),
	}}
	err = js.Retry(ctx, log, "the JetStream stream "+s.config.Name, s.ensure)
	if natsclient.LacksStorage(err) {
		return nil, fmt.Errorf("%w; it reserves retain-bytes, %d, so lower that or give the server more storage", err, s.config.MaxBytes)
	}
	if detections := subject(c.Cell, detectionsToken); err == nil && !s.covers(detections) {
		return nil, refusal.Errorf("the JetStream stream %s stores %v, and not %s", s.config.Name, s.subjects, detections)
	}
	return s, err
}

func (s *store) ensure(ctx context.Context) error {
	stream, err := natsclient.EnsureStream(ctx, s.js, s.config)
	if err != nil {
		return err
	}
	config := stream.CachedInfo().Config
	s.subjects = config.Subjects
	s.isEmptiedByReaders = config.Retention != jetstream.LimitsPolicy
	return nil
}

func (s *store) covers(subject string) bool {
	return slices.ContainsFunc(s.subjects, func(pattern string) bool { return natsclient.Matches(pattern, subject) })
}

// deliver returns how many messages in a row the stream acknowledged. It drops repeats by their ids.
func (s *store) deliver(ctx context.Context, batch []*nats.Msg) (int, error) {
	confirmed, err := s.send(ctx, batch)
	s.isAiling = err != nil
	if err == nil {
		return confirmed, nil
	}
	// A message that the account may not publish is simply never acknowledged.
	if denied := natsclient.Denied(s.js.Conn()); denied != nil {
		return confirmed, fatal{denied}
	}
	if d := natsclient.LastDenial(s.js.Conn()); d != nil && d.Subject == batch[confirmed].Subject {
		return confirmed + 1, nil // a run's start or end, or paths, which the results can do without
	}
	switch {
	case natsclient.IsFull(err):
		err = fmt.Errorf("the JetStream stream %s is full: %w", s.config.Name, err)
	case natsclient.IsPermanent(err):
		err = fatal{fmt.Errorf("the JetStream stream %s: %w", s.config.Name, err)}
	case errors.Is(err, jetstream.ErrAsyncPublishTimeout), errors.Is(err, context.DeadlineExceeded):
		err = fmt.Errorf("the JetStream stream %s does not answer: %w", s.config.Name, err)
	}
	return confirmed, err
}

func (s *store) send(ctx context.Context, batch []*nats.Msg) (confirmed int, err error) {
	if !s.js.Conn().IsConnected() {
		return 0, errDisconnected
	}
	if s.isAiling {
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
		if futures[i], err = s.sendOne(m); err != nil {
			return 0, err
		}
	}
	for i, future := range futures {
		if future == nil {
			continue
		}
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

// sendOne returns no future for a subject that an operator's stream leaves out.
func (s *store) sendOne(m *nats.Msg) (jetstream.PubAckFuture, error) {
	if !slices.Equal(s.subjects, s.config.Subjects) && !s.covers(m.Subject) {
		s.log.Warn().Str("subject", m.Subject).Msg("the stream " + s.config.Name + " leaves out a subject, which is published but not stored")
		return nil, s.js.Conn().PublishMsg(m)
	}
	own := &nats.Msg{Subject: m.Subject, Header: m.Header, Data: m.Data} // JetStream sets its Reply
	return s.js.PublishMsgAsync(own, jetstream.WithRetryAttempts(0))
}
