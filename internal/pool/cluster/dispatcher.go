package cluster

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
)

// ErrFailed is returned for a block that the workers could not solve.
var ErrFailed = errors.New("the workers failed on this block")

const (
	queueName = "the JetStream work queue"
	// checkInterval is how often a batch that waits looks whether it must be queued again.
	checkInterval = time.Second
	// purgePatience keeps a server that does not answer from delaying the end of a run.
	purgePatience = time.Second
	// maxFetches bounds the requests for work that wait at the server, and so the number of workers.
	maxFetches = 4096
)

// Options describe a run's use of the queue.
type Options struct {
	Run, Domain string
	// InFlight is how many goroutines call Solve. Replicas applies if the queue must be created.
	InFlight, Replicas int
	Log                zerolog.Logger
}

// Dispatcher is a run's side of the queue.
type Dispatcher struct {
	Options
	conn              *nats.Conn
	js                *natsclient.JetStream
	devices, antennas int
	batches           batcher
	subscriptions     []*nats.Subscription
	lastJob, answered atomic.Int64

	mutex sync.Mutex
	jobs  map[string]*job
}

// job is a batch that is with the workers.
type job struct {
	parts  map[string][]byte // by attempt
	answer chan answer
}

type answer struct {
	data []byte
	err  error
}

// NewDispatcher makes sure of the queue, and starts serving the run's settings.
func NewDispatcher(ctx context.Context, conn *nats.Conn, c blocksolver.Config, o Options) (*Dispatcher, error) {
	if c.CustomSolver != nil {
		return nil, refusal.Errorf("distribute: a custom solver cannot be sent to workers")
	}
	natsclient.LearnLimits(conn)
	_, devices := c.Pilots.Dims()
	settings, err := encodeSetup(c)
	if err := errors.Join(err, errBlockPlan, errSolutionPlan, checkSize(conn, blockSize(c.Rows()+c.PayloadRows(), c.Antennas))); err != nil {
		return nil, err
	}
	d := &Dispatcher{Options: o, conn: conn, devices: devices, antennas: c.Antennas, jobs: map[string]*job{}}
	d.batches = batcher{
		maxBlocks: max(o.InFlight/leastBatches, 1),
		maxBytes:  min(batchBytes, int(conn.MaxPayload())-headerRoom),
		send:      d.solveBatch,
	}
	if d.js, err = natsclient.OpenJetStream(conn, o.Domain); err != nil {
		return nil, err
	}
	if err := d.js.Retry(ctx, o.Log, queueName, d.ensureQueue); err != nil {
		return nil, err
	}
	serve := func(m *nats.Msg) { d.serve(m, settings) }
	if err := errors.Join(d.subscribe(setupSubject, serve), d.subscribe(resultsSubject, d.collect)); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func checkSize(conn *nats.Conn, size int) error {
	if need, limit := int64(size+headerRoom), conn.MaxPayload(); need > limit {
		return refusal.Errorf("distribute: a block needs %d bytes, and the NATS server's max_payload is %d", need, limit)
	}
	return nil
}

func (d *Dispatcher) subscribe(prefix string, handler nats.MsgHandler) error {
	subscription, err := d.conn.Subscribe(prefix+d.Run, handler)
	if err != nil {
		return err
	}
	d.subscriptions = append(d.subscriptions, subscription)
	_ = d.conn.FlushTimeout(natsclient.RequestTimeout) // only to learn of a denial; an outage is waited out later
	return natsclient.Denied(d.conn)
}

func (d *Dispatcher) ensureQueue(ctx context.Context) error {
	stream, err := natsclient.EnsureStream(ctx, d.js, jetstream.StreamConfig{
		Name: queueStream, Subjects: []string{blocksSubject + "*"}, Retention: jetstream.WorkQueuePolicy,
		Storage: jetstream.MemoryStorage, MaxAge: blockLifetime, Replicas: max(d.Replicas, 1),
	})
	if err != nil {
		return err
	}
	if _, err = stream.Consumer(ctx, queueConsumer); errors.Is(err, jetstream.ErrConsumerNotFound) {
		_, err = stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
			Durable: queueConsumer, AckPolicy: jetstream.AckExplicitPolicy, AckWait: ackWait, MaxAckPending: -1, MaxWaiting: maxFetches,
		})
	}
	return err
}

// serve answers a worker's request for a part of the settings. One that gets no answer asks again.
func (d *Dispatcher) serve(m *nats.Msg, settings []byte) {
	offset, err := strconv.Atoi(m.Header.Get(offsetHeader))
	if err != nil || offset < 0 || offset > len(settings) {
		return
	}
	end := min(offset+int(d.conn.MaxPayload())-headerRoom, len(settings))
	_ = m.RespondMsg(&nats.Msg{Header: nats.Header{sizeHeader: {strconv.Itoa(len(settings))}}, Data: settings[offset:end]})
}

// collect joins an answer's parts, and confirms the last. A repeated answer is confirmed and ignored.
func (d *Dispatcher) collect(m *nats.Msg) {
	isLast := m.Reply != ""
	if d.addPart(m, isLast) && isLast {
		_ = m.Respond(nil) // else the batch is solved once more
	}
}

// addPart reports false if an earlier part was lost, so that the worker must hear nothing.
func (d *Dispatcher) addPart(m *nats.Msg, isLast bool) bool {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	id, attempt := m.Header.Get(jobHeader), m.Header.Get(attemptHeader)
	j := d.jobs[id]
	if j == nil {
		return true
	}
	earlier := j.parts[attempt]
	if m.Header.Get(offsetHeader) != strconv.Itoa(len(earlier)) {
		return false
	}
	result := answer{data: m.Data}
	if earlier != nil {
		result.data = append(earlier, m.Data...)
	}
	if !isLast {
		j.parts[attempt] = result.data
		return true
	}
	if cause := m.Header.Get(errorHeader); cause != "" {
		result.err = fmt.Errorf("%w: %s", ErrFailed, cause)
	}
	delete(d.jobs, id)
	j.answer <- result
	return true
}

// Solve queues a block and waits for its solution, through any outage, until the context ends.
func (d *Dispatcher) Solve(ctx context.Context, block blocksolver.Block, into *blocksolver.Solution) error {
	for isAlone := false; ctx.Err() == nil; isAlone = true {
		joined, index := d.batches.add(&block, isAlone)
		select {
		case <-joined.done:
		case <-ctx.Done():
			d.batches.leave(joined, 0)
			return ctx.Err()
		}
		if joined.err == nil {
			err := decodeResult(joined.results[index], d.devices, d.antennas, into)
			d.batches.leave(joined, max(into.Detecting+into.Estimating, 1))
			return err
		}
		d.batches.leave(joined, 0)
		// One block that kills its workers must not cost the others of its batch, so each tries again alone.
		if joined.blocks == 1 || !errors.Is(joined.err, ErrFailed) {
			return joined.err
		}
	}
	return ctx.Err()
}

func (d *Dispatcher) solveBatch(ctx context.Context, data []byte, blocks int) ([][]byte, error) {
	if err := checkSize(d.conn, len(data)); err != nil {
		return nil, err
	}
	id := strconv.FormatInt(d.lastJob.Add(1), 10)
	j := &job{parts: map[string][]byte{}, answer: make(chan answer, 1)}
	d.mutex.Lock()
	d.jobs[id] = j
	d.mutex.Unlock()
	defer func() {
		d.mutex.Lock()
		defer d.mutex.Unlock()
		delete(d.jobs, id)
	}()
	answer, err := d.exchange(ctx, id, data, j)
	if err != nil {
		return nil, err
	}
	results, err := splitItems(answer)
	if err != nil || len(results) != blocks {
		return nil, fmt.Errorf("%w: %w", ErrFailed, errDamaged)
	}
	return results, nil
}

// exchange queues a batch, as often as it takes, and waits for the answer.
func (d *Dispatcher) exchange(ctx context.Context, id string, data []byte, j *job) ([]byte, error) {
	check := time.NewTicker(checkInterval)
	defer check.Stop()
	var offered time.Time
	var reconnects uint64
	answeredBefore := int64(-1)
	for {
		// The queue is in memory: the batch is gone once it has expired, or if the server restarted.
		if now := d.conn.Stats().Reconnects; now != reconnects || time.Since(offered) > blockLifetime {
			if err := d.offer(ctx, id, data); err != nil {
				return nil, err
			}
			offered = time.Now()
			reconnects = now
		}
		select {
		case result := <-j.answer:
			d.answered.Add(1)
			return result.data, result.err
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-check.C:
		}
		if denial := natsclient.LastDenial(d.conn); denial != nil && strings.HasPrefix(denial.Subject, nats.InboxPrefix) {
			return nil, fmt.Errorf("distribute: cannot answer the workers: %w", denial)
		}
		if answeredBefore == d.answered.Load() {
			d.Log.Warn().Msg("waiting for workers: start one with `sdr-jadce worker --nats URL`")
		}
		answeredBefore = d.answered.Load()
	}
}

func (d *Dispatcher) offer(ctx context.Context, id string, data []byte) error {
	isRetry := false
	return d.js.Retry(ctx, d.Log, queueName, func(ctx context.Context) error {
		if isRetry {
			if err := d.ensureQueue(ctx); err != nil {
				return err
			}
		}
		isRetry = true
		m := &nats.Msg{Subject: blocksSubject + d.Run, Header: nats.Header{jobHeader: {id}}, Data: data}
		_, err := d.js.PublishMsg(ctx, m, jetstream.WithRetryAttempts(0))
		return err
	})
}

// Close takes the run's blocks off the queue, once every Solve has returned. Those that it cannot reach expire.
func (d *Dispatcher) Close() {
	d.batches.senders.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), purgePatience)
	defer cancel()
	if stream, err := d.js.Stream(ctx, queueStream); err == nil {
		_ = stream.Purge(ctx, jetstream.WithPurgeSubject(blocksSubject+d.Run))
	}
	for _, subscription := range d.subscriptions {
		_ = subscription.Unsubscribe()
	}
}
