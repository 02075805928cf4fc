package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/base/logging"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
)

// NATSConfig describes a NATS Sink. Cell and Antennas are required.
type NATSConfig struct {
	Cell     string
	Antennas int
	// DeviceSubjects adds a message on jadce.CELL.device.ID for each detected device.
	DeviceSubjects bool
	// WaitForSubscriber holds the first record until someone receives it.
	WaitForSubscriber bool

	// BufferBytes bounds the results that wait for the server; the default is 32 MiB. Past it Publish waits, or if
	// Live, gives the frame up and reports it as dropped.
	BufferBytes int
	Live        bool
	// Timeout, if above 0, makes an outage of that length an error. By default the Sink retries for ever.
	Timeout time.Duration

	// Durable stores results in the JetStream stream JADCE_CELL. The other fields apply if the stream must be
	// created, and default to 1 GiB, 24 hours and 1 replica.
	Durable     bool
	RetainBytes int64
	RetainFor   time.Duration
	Replicas    int

	Logger *zerolog.Logger
}

const (
	batchMessages = 512
	batchBytes    = 4 << 20
	// messageOverhead is about what a message costs in memory beside its data.
	messageOverhead = 512
)

// entry is a record that waits for the server. A record of dropped frames is encoded late, since it may still grow.
type entry struct {
	first, end int64
	messages   []*nats.Msg
	dropped    *Record
	bytes      int
}

type natsSink struct {
	NATSConfig
	conn    *nats.Conn
	deliver func(context.Context, []*nats.Msg) (confirmed int, err error)
	log     zerolog.Logger
	outbox  *outbox
	hasSent bool

	stop    context.CancelFunc
	stopped chan struct{}
	err     error // set before stopped closes
}

// NewNATS makes a Sink for the subjects jadce.CELL.detections and jadce.CELL.channels. It keeps each result until
// the server has confirmed it. Its Close leaves the connection open.
func NewNATS(ctx context.Context, conn *nats.Conn, c NATSConfig) (Sink, error) {
	switch need := leastPayload(c.Antennas, c.DeviceSubjects); {
	case c.Antennas < 1:
		return nil, refusal.Errorf("antennas %d: must be at least 1", c.Antennas)
	case int64(need) > conn.MaxPayload():
		return nil, refusal.Errorf("the NATS server's max_payload is %d bytes, and %d antennas need %d", conn.MaxPayload(), c.Antennas, need)
	case c.WaitForSubscriber && (c.Durable || c.Live):
		return nil, refusal.Errorf("wait-for-subscriber is for replays without durable")
	case c.BufferBytes < 0 || c.Timeout < 0 || c.RetainBytes < 0 || c.RetainFor < 0 || c.Replicas < 0 || c.Replicas > 5:
		return nil, refusal.Errorf("nats-buffer, nats-timeout, retain-bytes and retain-for must not be negative, and replicas is at most 5")
	}
	if err := natsclient.CheckToken("cell", c.Cell); err != nil {
		return nil, err
	}
	s := &natsSink{NATSConfig: c, conn: conn, log: logging.Limited(c.Logger), outbox: newOutbox(cmp.Or(c.BufferBytes, 32<<20)), stopped: make(chan struct{})}
	s.deliver = s.deliverPlain
	if c.Durable {
		store, err := openStore(ctx, conn, c, s.log)
		if err != nil {
			return nil, err
		}
		s.deliver = store.deliver
	}
	var pumping context.Context
	pumping, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		defer close(s.stopped)
		s.err = s.pump(pumping)
	}()
	return s, nil
}

func (s *natsSink) Publish(ctx context.Context, r *Record) error {
	if slices.ContainsFunc(r.Devices, func(d Device) bool { return len(d.Channel) != s.Antennas }) {
		return fmt.Errorf("frame %d: every device needs a channel of %d antennas", r.Frame, s.Antennas)
	}
	messages, err := s.messages(r)
	if err != nil {
		return err
	} else if s.WaitForSubscriber && !s.hasSent {
		s.hasSent = true
		return s.sendWhenHeard(ctx, messages)
	}
	e := &entry{first: r.Frame, end: r.end(), messages: messages}
	for _, m := range messages {
		e.bytes += len(m.Data) + messageOverhead
	}
	for {
		select {
		case <-s.stopped:
			return s.failure(s.err)
		default:
		}
		if s.outbox.add(e) {
			return nil
		} else if s.Live {
			s.log.Warn().Int64("frame", r.Frame).Msg("the NATS buffer is full; giving up frames")
			s.outbox.giveUp(&Record{
				Schema: r.Schema, Cell: r.Cell, Run: r.Run, Frame: r.Frame, Frames: r.Frames, Sample: r.Sample, TimeNS: r.TimeNS,
				Status: frame.Dropped, Reason: "NATS outage",
			})
			return nil
		}
		select {
		case <-s.outbox.shrank:
		case <-s.stopped:
		case <-ctx.Done():
			return s.failure(errors.New("the server did not answer"))
		}
	}
}

func (s *natsSink) failure(cause error) error {
	if first, end := s.outbox.frames(); end > first {
		return fmt.Errorf("frames %d to %d were not delivered to NATS: %w", first, end-1, cause)
	}
	return cause
}

func (s *natsSink) Close(ctx context.Context) error {
	defer func() {
		s.stop()
		<-s.stopped
	}()
	for first, end := s.outbox.frames(); end > first; first, end = s.outbox.frames() {
		select {
		case <-s.outbox.shrank:
		case <-s.stopped:
			return s.failure(s.err)
		case <-ctx.Done():
			return s.failure(errors.New("the server did not answer"))
		}
	}
	return nil
}

// fatal is a failure that no retry mends.
type fatal struct{ error }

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
				s.log.Error().Int64("first", e.first).Int64("last", e.end-1).Msg("gave up these frames while NATS did not keep up")
			}
			batch = append(batch, e.messages...)
		}
		for progressed := time.Now(); len(batch) > 0; {
			confirmed, err := s.deliver(ctx, batch[:min(len(batch), batchMessages)])
			if batch = batch[confirmed:]; confirmed > 0 {
				progressed = time.Now()
			}
			if err == nil {
				continue
			} else if errors.As(err, new(fatal)) || errors.Is(err, nats.ErrMaxPayload) || s.conn.IsClosed() ||
				s.Timeout > 0 && time.Since(progressed) > s.Timeout || natsclient.Pause(ctx) != nil {
				return err
			}
			s.log.Warn().Err(err).Msg("results are waiting for NATS")
		}
		s.outbox.remove(len(entries))
	}
}

const confirmTimeout = 2 * time.Second

var errDisconnected = errors.New("the connection is down")

// deliverPlain takes the answer to a ping as proof that the server has read all before it.
func (s *natsSink) deliverPlain(ctx context.Context, batch []*nats.Msg) (int, error) {
	reconnects := s.conn.Stats().Reconnects
	isSame := func() bool { return s.conn.IsConnected() && s.conn.Stats().Reconnects == reconnects }
	for _, m := range batch {
		if !s.conn.IsConnected() {
			return 0, errDisconnected
		} else if err := s.conn.PublishMsg(m); err != nil {
			return 0, err
		}
	}
	// A slow server still has the messages, and sending them again would repeat them.
	for started := time.Now(); s.conn.FlushTimeout(confirmTimeout) != nil; {
		if !isSame() || ctx.Err() != nil || s.Timeout > 0 && time.Since(started) > s.Timeout {
			return 0, errDisconnected
		}
	}
	if err := s.conn.LastError(); errors.Is(err, nats.ErrPermissionViolation) {
		return 0, fatal{err}
	} else if s.conn.Stats().Reconnects != reconnects {
		return 0, errDisconnected
	}
	return len(batch), nil
}
