package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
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
	// SymbolCount is that of the run's records. With it, a server that cannot carry one device's symbols is refused at once.
	SymbolCount int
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
	// Domain names the JetStream, if the server is a leaf node and its hub keeps the stream.
	Domain string

	Logger *zerolog.Logger
}

const (
	defaultBufferBytes = 32 << 20
	// maxReplicas is JetStream's limit.
	maxReplicas = 5
	// messageOverhead is about what a message costs in memory beside its data.
	messageOverhead = 512
)

func (c *NATSConfig) validate(maxPayload int64) error {
	isNegative := c.BufferBytes < 0 || c.Timeout < 0 || c.RetainBytes < 0 || c.RetainFor < 0 || c.Replicas < 0
	switch need := leastPayload(c.Antennas, c.DeviceSubjects); {
	case c.Antennas < 1:
		return refusal.Errorf("antennas %d: must be at least 1", c.Antennas)
	case int64(need) > maxPayload:
		return refusal.Errorf("the NATS server's max_payload is %d bytes, and %d antennas need %d", maxPayload, c.Antennas, need)
	case int64(leastForSymbols(c.SymbolCount)) > maxPayload:
		return refusal.Errorf("payload-window: the NATS server's max_payload is %d bytes, and one device's %d symbols need %d",
			maxPayload, c.SymbolCount, leastForSymbols(c.SymbolCount))
	case c.WaitForSubscriber && (c.Durable || c.Live):
		return refusal.Errorf("wait-for-subscriber is for replays without durable")
	case isNegative || c.Replicas > maxReplicas:
		return refusal.Errorf("nats-buffer, nats-timeout, retain-bytes and retain-for must not be negative, and replicas is at most 5")
	}
	return natsclient.CheckToken("cell", c.Cell)
}

// natsSink encodes records into an outbox, which a goroutine of its own pumps to the server.
type natsSink struct {
	NATSConfig
	conn   *nats.Conn
	store  *store // nil unless Durable
	log    zerolog.Logger
	outbox *outbox
	spare  spareBuffers
	// maxPayload is a copy, because asking the connection would wait for a write that is stuck.
	maxPayload atomic.Int64
	// obstacle is why the last delivery failed, or nil if it did not.
	obstacle  atomic.Pointer[error]
	isClosing atomic.Bool
	// omitsPaths is set, by the pump alone, once the account was refused the paths' subject.
	omitsPaths bool

	hasSent      bool
	unheardStart *nats.Msg // with WaitForSubscriber
	questions    atomic.Pointer[nats.Subscription]

	stop    context.CancelFunc
	stopped chan struct{}
	err     error // set before stopped closes
}

// liveNATSSink never waits, so a pipeline needs no queue in front of it.
type liveNATSSink struct{ *natsSink }

// NewNATS makes a Sink for the subjects under jadce.CELL. It keeps each result until the server has confirmed it. It
// is a RunSink, and its Close leaves the connection open.
func NewNATS(ctx context.Context, conn *nats.Conn, c NATSConfig) (Sink, error) {
	natsclient.LearnLimits(conn)
	if err := c.validate(conn.MaxPayload()); err != nil {
		return nil, err
	}
	s := &natsSink{
		NATSConfig: c,
		conn:       conn,
		log:        logging.Limited(c.Logger),
		outbox:     newOutbox(cmp.Or(c.BufferBytes, defaultBufferBytes)),
		spare:      make(spareBuffers, maxSpareBuffers),
		stopped:    make(chan struct{}),
	}
	s.maxPayload.Store(conn.MaxPayload())
	if c.Durable {
		var err error
		if s.store, err = openStore(ctx, conn, c, s.log); err != nil {
			return nil, err
		}
	}
	var pumping context.Context
	pumping, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		s.err = s.pump(pumping)
		s.stopAnswering()
		close(s.stopped)
	}()
	if c.Live {
		return liveNATSSink{s}, nil
	}
	return s, nil
}

func (s *natsSink) encode(r *Record) (*entry, error) {
	lacksChannel := func(d Device) bool {
		return len(d.Channel) != s.Antennas || slices.ContainsFunc(d.Paths, func(p Path) bool { return len(p.Channel) != s.Antennas })
	}
	if slices.ContainsFunc(r.Devices, lacksChannel) {
		return nil, fmt.Errorf("frame %d: every device needs a channel of %d antennas, and so does every path", r.Frame, s.Antennas)
	}
	if r.SymbolCount > 0 && slices.ContainsFunc(r.Devices, func(d Device) bool { return len(d.Symbols) != r.SymbolCount }) {
		return nil, fmt.Errorf("frame %d: every device needs %d symbols", r.Frame, r.SymbolCount)
	}
	select {
	case <-s.stopped:
		return nil, s.failure(s.err)
	default:
	}
	messages, err := s.messages(r)
	return newEntry(spanOf(r), messages), err
}

func (s *natsSink) Publish(ctx context.Context, r *Record) error {
	e, err := s.encode(r)
	if err != nil {
		return err
	}
	if s.WaitForSubscriber && !s.hasSent {
		s.hasSent = true
		return s.sendWhenHeard(ctx, e.messages)
	}
	for !s.outbox.add(e) {
		if err := s.awaitProgress(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (s liveNATSSink) Publish(_ context.Context, r *Record) error {
	_, err := s.Offer(r)
	return err
}

// Offer is Publish, and tells the pipeline the reason if the record was given up.
func (s liveNATSSink) Offer(r *Record) (reason string, err error) {
	e, err := s.encode(r)
	if err != nil || s.outbox.add(e) {
		return "", err
	}
	reason = "NATS outage"
	if natsclient.IsFull(s.cause()) {
		reason = "stream full"
	}
	s.outbox.giveUp(&Record{
		Schema: r.Schema, Cell: r.Cell, Run: r.Run, Frame: r.Frame, Frames: r.Frames, Sample: r.Sample, TimeNS: r.TimeNS,
		Status: frame.Dropped, Reason: reason,
	})
	s.log.Warn().Int64("frame", r.Frame).AnErr("cause", s.cause()).Msg("the NATS buffer is full; giving up frames")
	return reason, nil
}

// awaitProgress waits until the server has confirmed something.
func (s *natsSink) awaitProgress(ctx context.Context) error {
	select {
	case <-s.outbox.shrank:
		return nil
	case <-s.stopped:
		return s.failure(s.err)
	case <-ctx.Done():
		return s.failure(s.cause())
	}
}

// cause is the best that is known of why results wait.
func (s *natsSink) cause() error {
	if obstacle := s.obstacle.Load(); obstacle != nil {
		return *obstacle
	}
	return errors.New("the server did not answer")
}

func (s *natsSink) failure(cause error) error {
	frames, results := s.outbox.waiting()
	if frames.count() == 0 {
		return fmt.Errorf("NATS: %w", cause)
	}
	return &undeliveredError{frames: frames, results: results, where: "NATS", cause: cause}
}

func (s *natsSink) Close(ctx context.Context) error {
	defer func() {
		s.stop()
		awaitBriefly(s.stopped) // a write to a frozen server cannot be interrupted
	}()
	s.isClosing.Store(true)
	ctx, cancel := withLastChance(ctx)
	defer cancel()
	var endPatience <-chan time.Time
	for !s.outbox.isEmpty() {
		if frames, _ := s.outbox.waiting(); frames.count() == 0 && endPatience == nil {
			endPatience = time.After(announcementPatience)
		}
		select {
		case <-s.outbox.shrank:
			continue
		case <-s.stopped:
			return s.closingFailure(s.err)
		case <-ctx.Done():
		case <-endPatience:
		}
		return s.closingFailure(s.cause())
	}
	return nil
}

// closingFailure only warns if every result was delivered, and nothing but the run's end was not.
func (s *natsSink) closingFailure(cause error) error {
	if frames, _ := s.outbox.waiting(); frames.count() > 0 {
		return s.failure(cause)
	}
	s.log.Warn().Err(cause).Msg("subscribers were not told that the run has ended")
	return nil
}
