package publish

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/logging"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
)

// SubscriberConfig describes a Subscriber.
type SubscriberConfig struct {
	// Cell is the one to follow. If it is empty, all are.
	Cell string
	// Channels fills in each device's Channel, and that of each of its Paths.
	Channels bool
	// Symbols fills in each device's Symbols, where the run has a payload.
	Symbols bool
	// Durable names a place in the cell's JetStream stream. The Subscriber starts after the last record that one of
	// that name returned, or else at the oldest. It waits for the stream to exist.
	Durable string
	// HoldPlace saves a durable place only on Close, for a program whose work is safe only once it is complete. If the
	// work fails, close the connection instead, and the next Subscriber gets the same records.
	HoldPlace bool
	// Domain names the JetStream, if the server is a leaf node and its hub keeps the stream.
	Domain string

	Logger *zerolog.Logger
}

// subjects begins with the run's start, so that whoever hears the first record has heard that too.
func (c *SubscriberConfig) subjects() []string {
	cell := cmp.Or(c.Cell, "*")
	subjects := []string{subject(cell, "run.*")}
	results := subject(cell, detectionsToken)
	if c.Channels {
		subjects = append(subjects, subject(cell, pathsToken))
		results = subject(cell, "*") // detections and channels begin at the same moment
	}
	if c.Symbols {
		subjects = append(subjects, subject(cell, symbolsToken))
	}
	return append(subjects, results) // last, so that no record waits for an array that went by
}

// Event is one step of a run, as a Subscriber sees it. Exactly one field is set.
type Event struct {
	Start  *RunStart
	Record *Record
	Missed *Missed
	End    *RunEnd
}

// Missed is frames that a run published and the Subscriber did not receive.
type Missed struct {
	Cell  string `json:"cell"`
	Run   string `json:"run"`
	First int64  `json:"first"`
	// Last is -1 if the run went away without announcing its end, so that nobody knows whether it had more frames.
	Last int64 `json:"last"`
}

// Subscriber receives whole records, in order and once each, and warns of frames that it missed. It is for one goroutine.
type Subscriber struct {
	conn *nats.Conn
	feed messageFeed
	runs *assembler
	log  zerolog.Logger

	hasUsed bool // the last event moved the feed on
}

type messageFeed interface {
	next(ctx context.Context) (*nats.Msg, error)
	// used says that everything so far has been handed to the program, and unuse takes the last such word back.
	used()
	unuse()
	// resumes says that an earlier subscriber has had what came before the feed's first message.
	resumes() bool
	close() error
}

// quietSpell is how long nothing may arrive before a Subscriber asks whether its runs are still there.
const quietSpell = 3 * time.Second

// Subscribe starts receiving.
func Subscribe(conn *nats.Conn, c SubscriberConfig) (*Subscriber, error) {
	if c.Cell != "" || c.Durable != "" {
		if err := natsclient.CheckToken("cell", c.Cell); err != nil {
			return nil, err
		}
	}
	s := &Subscriber{conn: conn, runs: newAssembler(c), log: logging.Limited(c.Logger)}
	var err error
	if c.Durable != "" {
		s.feed, err = newStoredFeed(conn, c, s.log)
	} else {
		s.feed, err = newPlainFeed(conn, c.subjects())
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Next waits for a record, which is then the caller's.
func (s *Subscriber) Next(ctx context.Context) (*Record, error) {
	for {
		if event, err := s.NextEvent(ctx); err != nil || event.Record != nil {
			return event.Record, err
		}
	}
}

// NextEvent is Next for a program that also wants to know where runs start and end, and what it missed of them.
func (s *Subscriber) NextEvent(ctx context.Context) (Event, error) {
	for len(s.runs.events) == 0 {
		if err := s.receive(ctx); err != nil {
			return Event{}, err
		}
	}
	event := s.runs.events[0]
	s.runs.events = s.runs.events[1:]
	if event.Missed != nil {
		s.warnOf(event.Missed)
	}
	if r := event.Record; r != nil && s.runs.wanted.Channels && slices.ContainsFunc(r.Devices, lacksPathChannels) {
		s.log.Warn().Int64("frame", r.Frame).
			Msg("the paths came without their channels: do the account and the stream include jadce.CELL.paths.channels?")
	}
	s.hasUsed = event.Missed == nil // what revealed the gap is still to come
	if s.hasUsed {
		s.feed.used()
	}
	return event, nil
}

func lacksPathChannels(d Device) bool { return d.hasPaths() && d.Paths[0].Channel == nil }

// Unread takes back the last record or event, for a program that failed to handle it and is about to Close. The next
// durable Subscriber of this name then starts with it.
func (s *Subscriber) Unread() {
	if s.hasUsed {
		s.feed.unuse()
	}
}

// Close ends the subscription, and saves a durable one's place.
func (s *Subscriber) Close() error { return s.feed.close() }

// receive takes one message, or after a quiet spell looks after the runs.
func (s *Subscriber) receive(ctx context.Context) error {
	waiting, cancel := context.WithTimeout(ctx, quietSpell)
	defer cancel()
	m, err := s.feed.next(waiting)
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil && !natsclient.IsPermanent(err) {
		s.checkOnRuns(ctx)
		return nil
	}
	if err != nil {
		return err
	}
	s.runs.isResuming = s.feed.resumes()
	if err := s.runs.add(m); err != nil {
		s.log.Warn().Err(err).Str("subject", m.Subject).Msg("ignoring a message that is no result")
	}
	return nil
}

// checkOnRuns finds those that were killed, or ended while the connection was down.
func (s *Subscriber) checkOnRuns(ctx context.Context) {
	if !s.conn.IsConnected() {
		return
	}
	for id, run := range s.runs.byID {
		if !run.hasStart || run.isOver {
			continue
		}
		_, err := AskSettings(ctx, s.conn, run.cell, id)
		if d := natsclient.LastDenial(s.conn); err == nil || d != nil || ctx.Err() != nil {
			run.silences = 0
			continue
		}
		s.runs.noteSilence(id, run)
	}
}

// warnOf puts the frames in the message, because a log holds back the repeats of one message.
func (s *Subscriber) warnOf(m *Missed) {
	warning := s.log.Warn().Str("run", m.Run).Int64("first", m.First)
	if m.Last < 0 {
		warning.Msgf("a run has gone without its end; any frames from %d on were missed", m.First)
	} else {
		warning.Int64("last", m.Last).Msgf("missed frames %d to %d", m.First, m.Last)
	}
}
