package publish

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
)

const (
	// A batch is confirmed as a whole. These sizes spread the cost of that, and bound what an outage repeats.
	batchMessages = 512
	batchBytes    = 4 << 20
	// After less than gatherBytes, a replay lets results gather, since a confirmation costs as much as dozens of them.
	gatherBytes = 64 << 10
	gatherTime  = time.Millisecond
	// confirmTimeout is how often a wait for the server looks whether the connection has changed.
	confirmTimeout = 2 * time.Second
)

var errDisconnected = errors.New("the connection is down")

// fatal is a failure that no retry mends.
type fatal struct{ error }

func (f fatal) Unwrap() error { return f.error }

// pump delivers the outbox in order, until the context ends or something fails for good.
func (s *natsSink) pump(ctx context.Context) error {
	for {
		entries := s.outbox.take(ctx)
		if entries == nil {
			return errors.New("the NATS sink is closed")
		}
		var batch []*nats.Msg
		for _, e := range entries {
			if e.dropped != nil {
				e.messages = s.split(e.dropped, 1)
				s.log.Error().Int64("first", e.frames.first).Int64("last", e.frames.end-1).Str("reason", e.dropped.Reason).
					Msg("gave up these frames while NATS did not keep up")
			}
			batch = append(batch, e.messages...)
		}
		if err := s.deliverAll(ctx, s.permitted(batch)); err != nil {
			return err
		}
		s.outbox.remove(len(entries))
		bytes := 0
		for _, e := range entries {
			bytes += e.bytes
			s.spare.giveBack(e)
		}
		if !s.Live && bytes < gatherBytes {
			time.Sleep(gatherTime)
		}
	}
}

func (s *natsSink) deliverAll(ctx context.Context, messages []*nats.Msg) error {
	deliver := s.deliverPlain
	if s.store != nil {
		deliver = s.store.deliver
	}
	for progressed := time.Now(); len(messages) > 0; {
		confirmed, err := deliver(ctx, messages[:min(len(messages), batchMessages)])
		messages = s.permitted(messages[confirmed:])
		if confirmed > 0 {
			progressed = time.Now()
		}
		if err == nil {
			continue
		}
		s.obstacle.Store(&err)
		if s.isHopeless(err, time.Since(progressed)) || natsclient.Pause(ctx) != nil {
			return err
		}
		s.log.Warn().Err(err).Msg("results are waiting for NATS")
		// Another server may answer now. The limit never rises, since for a moment a new connection lacks the account's.
		if limit := s.conn.MaxPayload(); limit > 0 {
			s.maxPayload.Store(min(limit, s.maxPayload.Load()))
		}
	}
	s.obstacle.Store(nil)
	return nil
}

// permitted leaves out the paths' channels for an account that may publish only the subjects of three tokens.
func (s *natsSink) permitted(messages []*nats.Msg) []*nats.Msg {
	isPaths := func(m *nats.Msg) bool { return tokenOf(m.Subject) == pathsToken }
	if d := natsclient.LastDenial(s.conn); d != nil && !d.IsSubscription && tokenOf(d.Subject) == pathsToken && !s.omitsPaths {
		s.omitsPaths = true
		s.log.Warn().Err(d).Msg("the channels of the devices' paths are not published")
	}
	if s.omitsPaths {
		return slices.DeleteFunc(messages, isPaths)
	}
	return messages
}

func (s *natsSink) isHopeless(err error, stalled time.Duration) bool {
	switch {
	case errors.As(err, new(fatal)), errors.Is(err, nats.ErrMaxPayload), s.conn.IsClosed():
		return true
	case natsclient.IsFull(err) && !s.store.isEmptiedByReaders && stalled > fullPatience:
		return !s.Live || s.isClosing.Load() // a live run goes on, for the sake of its other outputs
	}
	return s.Timeout > 0 && stalled > s.Timeout
}

// deliverPlain takes the answer to a ping as proof that the server has read all before it.
func (s *natsSink) deliverPlain(ctx context.Context, batch []*nats.Msg) (int, error) {
	reconnects := s.conn.Stats().Reconnects
	isSameConnection := func() bool { return s.conn.IsConnected() && s.conn.Stats().Reconnects == reconnects }
	for _, m := range batch {
		if !s.conn.IsConnected() {
			return 0, errDisconnected
		}
		if err := s.conn.PublishMsg(m); err != nil {
			return 0, err
		}
	}
	// A slow server still has the messages, and sending them again would repeat them.
	for started := time.Now(); s.conn.FlushTimeout(confirmTimeout) != nil; {
		hasTimedOut := s.Timeout > 0 && time.Since(started) > s.Timeout
		if !isSameConnection() || ctx.Err() != nil || hasTimedOut {
			return 0, errDisconnected
		}
	}
	if denied := natsclient.Denied(s.conn); denied != nil {
		return 0, fatal{denied}
	}
	if s.conn.Stats().Reconnects != reconnects {
		return 0, errDisconnected
	}
	return len(batch), nil
}
