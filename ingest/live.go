package ingest

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
	"github.com/sdr-jadce/sdr-jadce/internal/network/protocol"
)

const (
	// The queue between the readers and Read is bounded by both.
	queueMessages = 32768
	queueBytes    = 32 << 20
	// waitingBytes bounds what a feed keeps while its decoder learns.
	waitingBytes = 32 << 20

	tick       = 10 * time.Millisecond
	idleAfter  = 300 * time.Millisecond
	stallAfter = 2 * time.Second
)

// arrival is a message on its way from a reader to Read.
type arrival struct {
	protocol.Message
	feed   *feed
	buffer align.Buffer
}

// live is a Source of feeds. Its readers only queue what they receive; Read decodes and aligns it.
type live struct {
	info    Info
	feeds   []*feed
	aligner *align.Aligner
	log     zerolog.Logger

	queue  chan arrival
	queued atomic.Int64
	ready  int // messages that Read takes without a select, which costs more than they do
	ticker *time.Ticker

	readers sync.WaitGroup
	closing context.Context
	stop    context.CancelFunc
	sockets []*datagramSocket

	packets []align.Packet
	planes  []Plane
	// now is when the last message arrived, so that a backlog does not make what is queued behind it look late.
	now time.Time
	end int64
	watch
}

func newLive(feeds []*feed, log zerolog.Logger) *live {
	s := &live{feeds: feeds, log: log, queue: make(chan arrival, queueMessages), ticker: time.NewTicker(tick)}
	s.closing, s.stop = context.WithCancel(context.Background())
	s.heard, s.flowed = time.Now(), time.Now()
	return s
}

func (s *live) Info() Info { return s.info }

func (s *live) Close() error {
	if s.closing.Err() == nil {
		s.count()
		s.explainEnd()
	}
	s.release()
	return nil
}

// release ends the readers.
func (s *live) release() {
	s.stop()
	for _, socket := range s.sockets {
		socket.interrupt()
	}
	s.readers.Wait()
	for _, socket := range s.sockets {
		socket.close()
	}
	s.sockets = nil
	s.ticker.Stop()
}

// offer queues a copy of a message, unless the queue is full.
func (s *live) offer(f *feed, m protocol.Message) bool {
	if s.queued.Load() >= queueBytes {
		return false
	}
	buffer := align.Copy(m.Data)
	m.Data = *buffer
	select {
	case s.queue <- arrival{m, f, buffer}:
		s.queued.Add(int64(len(m.Data)))
		return true
	default:
		align.Release(buffer)
		return false
	}
}

func (s *live) Read(ctx context.Context) (Run, error) {
	for {
		if span, ok := s.aligner.Next(s.now); ok {
			return s.run(span), nil
		}
		if f := s.backlogged(); f != nil {
			a := f.waiting[0]
			f.waiting[0], f.waiting = arrival{}, f.waiting[1:]
			a.Arrived = s.now
			if err := s.decode(a); err != nil {
				return Run{}, err
			}
			continue
		}
		if s.ready > 0 {
			s.ready--
			if err := s.receive(<-s.queue); err != nil {
				return Run{}, err
			}
			continue
		}
		select {
		case a := <-s.queue:
			s.ready = min(len(s.queue), batchDatagrams)
			if err := s.receive(a); err != nil {
				return Run{}, err
			}
		case <-s.ticker.C:
			if now := time.Now(); len(s.queue) == 0 {
				s.now = now
			}
			if s.check() {
				return Run{Index: s.end}, nil
			}
		case <-ctx.Done():
			return Run{}, ctx.Err()
		}
	}
}

// backlogged finds the feed with the oldest message that waited for its decoder and now can go on.
func (s *live) backlogged() (oldest *feed) {
	for _, f := range s.feeds {
		if !f.isDecoding || len(f.waiting) == 0 {
			continue
		}
		if oldest == nil || f.waiting[0].Arrived.Before(oldest.waiting[0].Arrived) {
			oldest = f
		}
	}
	return oldest
}

func (s *live) receive(a arrival) error {
	s.queued.Add(-int64(len(a.Data)))
	if a.Arrived.After(s.now) {
		s.now = a.Arrived
	}
	s.heard = s.now
	s.received++
	f := a.feed
	learner, learns := f.decoder.(protocol.Learner)
	if learns {
		learner.Learn(a.Message)
	}
	if !learns || f.isDecoding {
		return s.decode(a)
	}
	f.waiting, f.waitingBytes = append(f.waiting, a), f.waitingBytes+len(a.Data)+256
	for f.waitingBytes > waitingBytes/len(s.feeds) {
		f.waitingBytes -= len(f.waiting[0].Data) + 256
		f.waiting[0], f.waiting = arrival{}, f.waiting[1:]
		s.overflowed.Add(1)
	}
	s.checkLearner(f)
	return nil
}

func (s *live) checkLearner(f *feed) {
	if f.isDecoding || len(f.waiting) == 0 {
		return
	}
	waited := s.now.Sub(f.waiting[0].Arrived)
	lacks := f.decoder.(protocol.Learner).Lacks(waited)
	if f.isDecoding = lacks == ""; !f.isDecoding && s.now.Sub(s.flowed) > stallAfter {
		s.log.Warn().Msg(f.name + " is waiting for " + lacks)
	}
	if tuned, ok := f.decoder.(interface{ Frequency() float64 }); ok && f.isDecoding {
		s.info.Frequency = tuned.Frequency()
	}
}

func (s *live) decode(a arrival) (err error) {
	switch s.packets, err = a.feed.decoder.Decode(s.packets[:0], a.Message); {
	case errors.Is(err, protocol.ErrJunk):
		s.ignoreJunk(a.feed, err)
	case errors.Is(err, protocol.ErrForeign):
		s.aligner.Counts.Foreign++
	case err != nil:
		return fmt.Errorf("%s: %w", a.feed.name, err)
	}
	for i, p := range s.packets {
		p.Lane, p.Arrived = p.Lane+a.feed.firstLane, a.Arrived
		if i < len(s.packets)-1 {
			s.aligner.Add(p, nil)
		} else {
			s.aligner.Add(p, a.buffer)
			return nil
		}
	}
	align.Release(a.buffer)
	return nil
}

func (s *live) run(span align.Span) Run {
	run := Run{
		Index: span.Index, Count: span.Count, Restart: span.Restart, SampleRate: span.SampleRate,
		Time: span.Time, Clock: span.Clock, HasClock: span.HasClock, AwaitedClock: span.AwaitedClock, Arrived: span.Arrived,
	}
	if s.end = span.Index + int64(span.Count); span.Count == 0 {
		return run
	}
	for i, piece := range span.Lanes {
		s.planes[i].Format, s.planes[i].Data = piece.Format.String(), piece.Data
	}
	run.Planes = s.planes
	s.noteFlow(span)
	return run
}
