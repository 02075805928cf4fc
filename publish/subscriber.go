package publish

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/base/logging"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
)

// SubscriberConfig describes a Subscriber.
type SubscriberConfig struct {
	// Cell is the one to follow. If it is empty, all are.
	Cell string
	// Channels fills in each device's Channel.
	Channels bool
	// Durable names a place in the cell's JetStream stream. The Subscriber starts after the last record that one of
	// that name returned, or else at the oldest. It waits for the stream to exist.
	Durable string

	Logger *zerolog.Logger
}

// Subscriber receives whole records, in order and once each, and warns of frames that it missed. It is for one goroutine.
type Subscriber struct {
	wantsChannels bool
	feed          messageFeed
	runs          map[string]*runState
	log           zerolog.Logger
}

type messageFeed interface {
	next(ctx context.Context) (*nats.Msg, error)
	// used says that everything so far has been handed to the program.
	used()
	close() error
}

type runState struct {
	next    int64 // frame; -1 before the first
	partial *Record
	waiting bool // for the channels of partial's last part
}

const maxRuns = 1024

// Subscribe starts receiving.
func Subscribe(conn *nats.Conn, c SubscriberConfig) (*Subscriber, error) {
	s := &Subscriber{wantsChannels: c.Channels, runs: map[string]*runState{}, log: logging.Limited(c.Logger)}
	if c.Cell != "" || c.Durable != "" {
		if err := natsclient.CheckToken("cell", c.Cell); err != nil {
			return nil, err
		}
	}
	filter := subject(cmp.Or(c.Cell, "*"), detectionsToken)
	if c.Channels {
		filter = subject(cmp.Or(c.Cell, "*"), "*") // one subscription keeps the two subjects in order
	}
	var err error
	if c.Durable != "" {
		s.feed, err = newStoredFeed(conn, c, filter, s.log)
	} else {
		s.feed, err = newPlainFeed(conn, filter)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Next waits for a record, which is then the caller's.
func (s *Subscriber) Next(ctx context.Context) (*Record, error) {
	for {
		m, err := s.feed.next(ctx)
		if err != nil {
			return nil, err
		}
		r, err := s.assemble(m)
		if err != nil {
			s.log.Warn().Err(err).Str("subject", m.Subject).Msg("ignoring a message that is no result")
		} else if r != nil {
			s.feed.used()
			return r, nil
		}
	}
}

// Close ends the subscription, and saves a durable one's place.
func (s *Subscriber) Close() error { return s.feed.close() }

// assemble returns a record once its last message has come.
func (s *Subscriber) assemble(m *nats.Msg) (*Record, error) {
	var state *runState
	if strings.HasSuffix(m.Subject, "."+channelsToken) {
		state = s.runs[m.Header.Get("Run")]
		if state == nil || !state.waiting || m.Header.Get("Frame") != strconv.FormatInt(state.partial.Frame, 10) {
			return nil, nil
		} else if err := attachChannels(state.partial, m.Header, m.Data); err != nil {
			return nil, err
		}
		state.waiting = false
	} else {
		r := new(Record)
		if err := json.Unmarshal(m.Data, r); err != nil || r.Schema == 0 {
			return nil, errors.Join(err, errors.New("it has no schema"))
		} else if state = s.addPart(r); state == nil {
			return nil, nil
		}
	}
	r := state.partial
	if state.waiting || r.Part < r.Parts {
		return nil, nil
	}
	if state.next >= 0 && r.Frame > state.next {
		s.log.Warn().Str("run", r.Run).Int64("first", state.next).Int64("last", r.Frame-1).Msg("missed frames")
	}
	r.Part, r.Parts, state.partial, state.next = 0, 0, nil, r.end()
	return r, nil
}

// addPart returns nil for a repeat, and for a part whose beginning was missed.
func (s *Subscriber) addPart(r *Record) *runState {
	state := s.runs[r.Run]
	if state == nil {
		if len(s.runs) == maxRuns {
			clear(s.runs)
		}
		state = &runState{next: -1}
		s.runs[r.Run] = state
	}
	switch before := state.partial; {
	case r.Frame < state.next:
		return nil
	case r.Part <= 1:
		state.partial = r
	case before != nil && before.Frame == r.Frame && before.Part+1 == r.Part && !state.waiting:
		before.Part, before.Devices = r.Part, append(before.Devices, r.Devices...)
	default:
		return nil
	}
	state.waiting = s.wantsChannels && r.Status == frame.OK
	return state
}

type plainFeed struct{ subscription *nats.Subscription }

func newPlainFeed(conn *nats.Conn, filter string) (p plainFeed, err error) {
	if p.subscription, err = conn.SubscribeSync(filter); err != nil {
		return p, err
	} else if err := conn.Flush(); err != nil {
		return p, errors.Join(err, p.close())
	}
	return p, nil
}

func (p plainFeed) next(ctx context.Context) (*nats.Msg, error) {
	for {
		m, err := p.subscription.NextMsgWithContext(ctx)
		if !errors.Is(err, nats.ErrSlowConsumer) { // the frames that it cost are reported as missed
			return m, err
		}
	}
}

func (plainFeed) used() {}

func (p plainFeed) close() error { return p.subscription.Unsubscribe() }
