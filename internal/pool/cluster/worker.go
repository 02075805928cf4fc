package cluster

import (
	"bytes"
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
)

const (
	// heldPerSolver is how many batches a worker takes for each solver, so that none waits for the network.
	heldPerSolver = 4
	// unansweredDeliveries is how often a batch is tried before its run is taken for gone.
	unansweredDeliveries = 3
)

// Worker solves the blocks of any run.
type Worker struct {
	Conn    *nats.Conn
	Domain  string
	Solvers int
	Kernel  string
	Log     zerolog.Logger

	slots  chan struct{} // one for each batch being solved
	mutex  sync.Mutex
	setups map[string]*runSetup
}

// Run works until the context ends, and then finishes the blocks in hand.
func (w *Worker) Run(ctx context.Context) error {
	js, err := natsclient.OpenJetStream(w.Conn, w.Domain)
	if err != nil {
		return err
	}
	w.slots = make(chan struct{}, w.Solvers)
	w.setups = map[string]*runSetup{}
	held := make(chan struct{}, heldPerSolver*(w.Solvers+1))
	var handlers sync.WaitGroup
	defer handlers.Wait()
	var consumer jetstream.Consumer
	for ctx.Err() == nil {
		// Without a permission, a fetch, an answer or an acknowledgement would only go unheard.
		if denied := natsclient.Denied(w.Conn); denied != nil {
			return denied
		}
		if consumer == nil {
			if consumer, err = w.findQueue(ctx, js); err != nil && ctx.Err() == nil {
				return err
			}
			continue
		}
		received, err := fetch(ctx, consumer, awaitRoom(held), func(m jetstream.Msg) {
			held <- struct{}{}
			handlers.Go(func() {
				w.handle(m)
				<-held
			})
		})
		if err != nil {
			w.Log.Warn().Err(err).Msg("waiting for " + queueName)
			_ = natsclient.Pause(ctx) // the loop looks at the context
		}
		if received == 0 {
			consumer = nil // it may be gone with its server
		}
		w.forgetIdleRuns()
	}
	return nil
}

// awaitRoom waits until half of the places are free, since each fetch wakes the server, and returns how many are.
func awaitRoom(held chan struct{}) int {
	for range cap(held) / 2 {
		held <- struct{}{}
	}
	for range cap(held) / 2 {
		<-held
	}
	return cap(held) - len(held)
}

func fetch(ctx context.Context, consumer jetstream.Consumer, wanted int, take func(jetstream.Msg)) (received int, err error) {
	count, wait := natsclient.FetchLimits(consumer, wanted)
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	fetched, err := consumer.Fetch(count, jetstream.FetchContext(ctx))
	if err != nil {
		return 0, err
	}
	for m := range fetched.Messages() {
		received++
		take(m)
	}
	return received, natsclient.FetchRefusal(fetched)
}

// findQueue returns nil until a run has made the queue.
func (w *Worker) findQueue(ctx context.Context, js *natsclient.JetStream) (consumer jetstream.Consumer, err error) {
	err = js.Retry(ctx, w.Log, queueName, func(attempt context.Context) error {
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

// keepClaim tells the queue that this worker is alive, until the function that it returns is called.
func keepClaim(m jetstream.Msg) (release func()) {
	finished := make(chan struct{})
	timer := time.AfterFunc(ackWait/3, func() {
		for m.InProgress() == nil {
			select {
			case <-finished:
				return
			case <-time.After(ackWait / 3):
			}
		}
	})
	return func() {
		timer.Stop()
		close(finished)
	}
}

func (w *Worker) handle(m jetstream.Msg) {
	defer keepClaim(m)()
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
	// Should one of these be lost, the batch comes again, and the run ignores its second result.
	switch {
	case failure == nil:
		_ = m.Ack()
	case errors.Is(failure, nats.ErrNoResponders) && meta.NumDelivered >= unansweredDeliveries:
		_ = m.Term()
	default:
		_ = m.NakWithDelay(ackWait / 3)
	}
}

// solve returns a result for each block of a batch, or why it has none at all.
func (w *Worker) solve(run string, batch []byte) ([]byte, error) {
	blocks, err := splitItems(batch)
	if err != nil {
		return nil, err
	}
	setup, err := w.setupOf(run)
	if err != nil {
		return nil, err
	}
	w.slots <- struct{}{}
	defer func() { <-w.slots }()
	b := setup.borrow()
	defer setup.giveBack(b)
	b.answer = b.answer[:0]
	for _, block := range blocks {
		err := decodeBlock(block, &b.block)
		if err == nil {
			err = b.solver.Solve(b.block, &b.solution)
		}
		if err != nil {
			w.Log.Warn().Err(err).Str("run", run).Msg("cannot solve a block")
		}
		b.answer = appendItem(b.answer, func(data []byte) []byte { return appendResult(data, &b.solution, err) })
	}
	return bytes.Clone(b.answer), nil
}

// answer sends a result or a failure, and waits for the run to confirm it.
func (w *Worker) answer(run, job string, data []byte, failure error) error {
	header := nats.Header{jobHeader: {job}, attemptHeader: {rand.Text()}}
	if failure != nil {
		header.Set(errorHeader, fmt.Sprintf("%.200q", failure.Error()))
		w.Log.Warn().Err(failure).Str("run", run).Msg("cannot solve a block")
	}
	room := max(int(w.Conn.MaxPayload())-headerRoom, 1)
	for offset := 0; ; offset += room {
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
