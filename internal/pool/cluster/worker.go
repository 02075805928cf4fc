package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
)

const (
	fetchWait = time.Second
	// setupLifetime is how long the settings of a run that has gone quiet are kept.
	setupLifetime = 30 * time.Second
	// unansweredDeliveries is how often a block is tried before its run is taken for gone.
	unansweredDeliveries = 3
)

// Worker solves the blocks of any run.
type Worker struct {
	Conn    *nats.Conn
	Solvers int
	Kernel  string
	Log     zerolog.Logger

	slots  chan struct{} // one for each block being solved
	mutex  sync.Mutex
	setups map[string]*runSetup
}

// runSetup is one run's solvers.
type runSetup struct {
	used time.Time // guarded by the Worker

	mutex    sync.Mutex
	original *blocksolver.Solver
	idle     []*bench
}

// bench is a solver with the memory that it reuses.
type bench struct {
	solver   *blocksolver.Solver
	block    blocksolver.Block
	solution blocksolver.Solution
}

// Run works until the context ends, and then finishes the blocks in hand.
func (w *Worker) Run(ctx context.Context) error {
	js, err := jetstream.New(w.Conn)
	if err != nil {
		return err
	}
	w.slots, w.setups = make(chan struct{}, w.Solvers), map[string]*runSetup{}
	// More blocks are held than solved, so that no solver waits for the network.
	held := make(chan struct{}, 4*w.Solvers+4)
	var handlers sync.WaitGroup
	defer handlers.Wait()
	var consumer jetstream.Consumer
	for ctx.Err() == nil {
		if consumer == nil {
			if consumer, err = w.findQueue(ctx, js); err != nil && ctx.Err() == nil {
				return err
			}
			continue
		}
		// Each fetch wakes the server, so it waits for room for several blocks.
		for range cap(held) / 2 {
			held <- struct{}{}
		}
		for range cap(held) / 2 {
			<-held
		}
		wanted := cap(held) - len(held)
		fetching, cancel := context.WithTimeout(ctx, fetchWait)
		batch, err := consumer.Fetch(wanted, jetstream.FetchContext(fetching))
		received := 0
		if err == nil {
			for m := range batch.Messages() {
				held <- struct{}{}
				received++
				handlers.Go(func() {
					w.handle(m)
					<-held
				})
			}
		}
		if cancel(); received == 0 {
			consumer = nil // it may be gone with its server
		}
		w.forgetIdleRuns()
	}
	return nil
}

// findQueue returns nil until a run has made the queue.
func (w *Worker) findQueue(ctx context.Context, js jetstream.JetStream) (consumer jetstream.Consumer, err error) {
	err = natsclient.Retry(ctx, w.Conn, w.Log, "the JetStream work queue", func(attempt context.Context) error {
		found, err := js.Consumer(attempt, queueStream, queueConsumer)
		if errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, jetstream.ErrConsumerNotFound) {
			return natsclient.Pause(ctx)
		} else if err == nil {
			consumer = found
		}
		return err
	})
	return consumer, err
}

func (w *Worker) forgetIdleRuns() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for run, s := range w.setups {
		if time.Since(s.used) > setupLifetime {
			delete(w.setups, run)
		}
	}
}

func (w *Worker) handle(m jetstream.Msg) {
	finished := make(chan struct{})
	defer close(finished)
	defer time.AfterFunc(ackWait/3, func() {
		for m.InProgress() == nil {
			select {
			case <-finished:
				return
			case <-time.After(ackWait / 3):
			}
		}
	}).Stop()
	meta, err := m.Metadata()
	if err != nil {
		return
	}
	run := strings.TrimPrefix(m.Subject(), blocksSubject)
	var data []byte
	failure := fmt.Errorf("%d workers took it and fell silent", maxDeliveries)
	if meta.NumDelivered <= maxDeliveries {
		data, failure = w.solve(run, m.Data())
	}
	if !errors.As(failure, new(unreachable)) {
		failure = w.answer(run, m.Headers().Get(jobHeader), data, failure)
	}
	// Should one of these be lost, the block comes again, and the run ignores its second result.
	switch {
	case failure == nil:
		_ = m.Ack()
	case errors.Is(failure, nats.ErrNoResponders) && meta.NumDelivered >= unansweredDeliveries:
		_ = m.Term()
	default:
		_ = m.NakWithDelay(ackWait / 3)
	}
}

// unreachable is a failure to ask the run for its settings.
type unreachable struct{ error }

func (u unreachable) Unwrap() error { return u.error }

func (w *Worker) solve(run string, data []byte) ([]byte, error) {
	w.mutex.Lock()
	s := w.setups[run]
	if s == nil {
		s = &runSetup{}
		w.setups[run] = s
	}
	s.used = time.Now()
	w.mutex.Unlock()
	if err := w.prepare(s, run); err != nil {
		return nil, err
	}
	w.slots <- struct{}{}
	defer func() { <-w.slots }()
	b := s.borrow()
	defer s.giveBack(b)
	if err := decodeBlock(data, &b.block); err != nil {
		return nil, err
	} else if err := b.solver.Solve(b.block, &b.solution); err != nil {
		return nil, err
	}
	return appendSolution(nil, &b.solution), nil
}

func (w *Worker) prepare(s *runSetup, run string) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.original != nil {
		return nil
	}
	var data []byte
	for size := 1; len(data) < size; {
		part, err := w.Conn.RequestMsg(&nats.Msg{Subject: setupSubject + run, Header: nats.Header{offsetHeader: {strconv.Itoa(len(data))}}}, natsclient.RequestTimeout)
		if err != nil {
			return unreachable{err}
		} else if size, err = strconv.Atoi(part.Header.Get(sizeHeader)); err != nil || len(part.Data) == 0 || size > 1<<29 {
			return errDamaged
		}
		data = append(data, part.Data...)
	}
	config, err := decodeSetup(data)
	if err != nil {
		return err
	}
	config.Kernel = w.Kernel
	if s.original, err = blocksolver.New(config); err == nil {
		w.Log.Info().Str("run", run).Int("antennas", config.Antennas).Msg("serving a run")
	}
	return err
}

func (s *runSetup) borrow() (b *bench) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.idle) == 0 {
		return &bench{solver: s.original.Clone()}
	}
	b, s.idle = s.idle[len(s.idle)-1], s.idle[:len(s.idle)-1]
	return b
}

func (s *runSetup) giveBack(b *bench) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.idle = append(s.idle, b)
}

// answer sends a result or a failure, and waits for the run to confirm it.
func (w *Worker) answer(run, job string, data []byte, failure error) error {
	header := nats.Header{jobHeader: {job}, attemptHeader: {rand.Text()}}
	if failure != nil {
		header.Set(errorHeader, fmt.Sprintf("%.200q", failure.Error()))
		w.Log.Warn().Err(failure).Str("run", run).Msg("cannot solve a block")
	}
	for offset, room := 0, max(int(w.Conn.MaxPayload())-headerRoom, 1); ; offset += room {
		header.Set(offsetHeader, strconv.Itoa(offset))
		m := &nats.Msg{Subject: resultsSubject + run, Header: header, Data: data[offset:min(offset+room, len(data))]}
		if offset+room >= len(data) {
			_, err := w.Conn.RequestMsg(m, natsclient.RequestTimeout)
			return err
		} else if err := w.Conn.PublishMsg(m); err != nil {
			return err
		}
	}
}
