package cluster

import (
	"context"
	"errors"
	"fmt"
	"strconv"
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

// Dispatcher is a run's side of the queue.
type Dispatcher struct {
	conn              *nats.Conn
	js                jetstream.JetStream
	run               string
	replicas          int
	devices, antennas int
	log               zerolog.Logger
	subscriptions     []*nats.Subscription
	lastJob, answered atomic.Int64

	mutex sync.Mutex
	jobs  map[string]*job
}

type job struct {
	parts  map[string][]byte // by attempt
	answer chan answer
}

type answer struct {
	data []byte
	err  error
}

// NewDispatcher makes sure of the queue, and starts serving the run's settings.
func NewDispatcher(ctx context.Context, conn *nats.Conn, run string, c blocksolver.Config, replicas int, log zerolog.Logger) (*Dispatcher, error) {
	if err := errors.Join(errBlockPlan, errSolutionPlan); err != nil {
		return nil, err
	}
	_, devices := c.Pilots.Dims()
	if need := blockSize(c.Rows()+c.PayloadRows(), c.Antennas) + headerRoom; int64(need) > conn.MaxPayload() {
		return nil, refusal.Errorf("distribute: a block needs %d bytes, and the NATS server's max_payload is %d", need, conn.MaxPayload())
	} else if c.CustomSolver != nil {
		return nil, refusal.Errorf("distribute: a custom solver cannot be sent to workers")
	}
	settings, err := encodeSetup(c)
	if err != nil {
		return nil, err
	}
	d := &Dispatcher{conn: conn, run: run, replicas: max(replicas, 1), devices: devices, antennas: c.Antennas, log: log, jobs: map[string]*job{}}
	if d.js, err = jetstream.New(conn); err != nil {
		return nil, err
	} else if err := natsclient.Retry(ctx, conn, log, "the JetStream work queue", d.ensureQueue); err != nil {
		return nil, err
	}
	for subject, handler := range map[string]nats.MsgHandler{
		setupSubject: func(m *nats.Msg) { d.serve(m, settings) }, resultsSubject: d.collect,
	} {
		subscription, err := conn.Subscribe(subject+run, handler)
		if err != nil {
			d.Close()
			return nil, err
		}
		d.subscriptions = append(d.subscriptions, subscription)
	}
	return d, nil
}

func (d *Dispatcher) ensureQueue(ctx context.Context) error {
	stream, err := natsclient.EnsureStream(ctx, d.js, jetstream.StreamConfig{
		Name: queueStream, Subjects: []string{blocksSubject + "*"}, Retention: jetstream.WorkQueuePolicy,
		Storage: jetstream.MemoryStorage, MaxAge: blockLifetime, Replicas: d.replicas,
	})
	if err != nil {
		return err
	}
	if _, err = stream.Consumer(ctx, queueConsumer); errors.Is(err, jetstream.ErrConsumerNotFound) {
		_, err = stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
			Durable: queueConsumer, AckPolicy: jetstream.AckExplicitPolicy, AckWait: ackWait, MaxAckPending: -1, MaxWaiting: 4096,
		})
	}
	return err
}

func (d *Dispatcher) serve(m *nats.Msg, settings []byte) {
	offset, err := strconv.Atoi(m.Header.Get(offsetHeader))
	if err == nil && offset >= 0 && offset <= len(settings) {
		part := settings[offset:min(offset+int(d.conn.MaxPayload())-headerRoom, len(settings))]
		_ = m.RespondMsg(&nats.Msg{Header: nats.Header{sizeHeader: {strconv.Itoa(len(settings))}}, Data: part}) // else it asks again
	}
}

// collect joins a result's parts, and confirms the last. A repeated result is confirmed and ignored.
func (d *Dispatcher) collect(m *nats.Msg) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if j := d.jobs[m.Header.Get(jobHeader)]; j != nil {
		attempt := m.Header.Get(attemptHeader)
		if m.Header.Get(offsetHeader) != strconv.Itoa(len(j.parts[attempt])) {
			return // a part was lost, so the worker must hear nothing
		}
		if earlier := j.parts[attempt]; earlier != nil {
			m.Data = append(earlier, m.Data...)
		}
		j.parts[attempt] = m.Data
		if m.Reply != "" {
			result := answer{data: j.parts[attempt]}
			if cause := m.Header.Get(errorHeader); cause != "" {
				result.err = fmt.Errorf("%w: %s", ErrFailed, cause)
			}
			delete(d.jobs, m.Header.Get(jobHeader))
			j.answer <- result
		}
	}
	if m.Reply != "" {
		_ = m.Respond(nil) // else the block is solved once more
	}
}

// Solve queues a block and waits for its solution, through any outage, until the context ends.
func (d *Dispatcher) Solve(ctx context.Context, block blocksolver.Block, into *blocksolver.Solution) error {
	id, j := strconv.FormatInt(d.lastJob.Add(1), 10), &job{map[string][]byte{}, make(chan answer, 1)}
	d.mutex.Lock()
	d.jobs[id] = j
	d.mutex.Unlock()
	defer func() {
		d.mutex.Lock()
		defer d.mutex.Unlock()
		delete(d.jobs, id)
	}()
	check := time.NewTicker(time.Second)
	defer check.Stop()
	var offered time.Time
	var reconnects uint64
	for answered, quiet := d.answered.Load(), 0; ; {
		// The queue is in memory: the block is gone once it has expired, or if the server restarted.
		if now := d.conn.Stats().Reconnects; now != reconnects || time.Since(offered) > blockLifetime {
			if err := d.offer(ctx, id, block); err != nil {
				return err
			}
			offered, reconnects = time.Now(), now
		}
		select {
		case result := <-j.answer:
			if d.answered.Add(1); result.err != nil {
				return result.err
			} else if err := decodeSolution(result.data, d.devices, d.antennas, into); err != nil {
				return fmt.Errorf("%w: %w", ErrFailed, err)
			}
			return nil
		case <-check.C:
			if quiet++; quiet > 1 && answered == d.answered.Load() {
				d.log.Warn().Msg("waiting for workers: start one with `sdr-jadce worker --nats URL`")
			}
			answered = d.answered.Load()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// encodings are reused, since fresh memory for each block costs more than encoding it.
var encodings = sync.Pool{New: func() any { return new([]byte) }}

func (d *Dispatcher) offer(ctx context.Context, id string, block blocksolver.Block) error {
	data := encodings.Get().(*[]byte)
	defer encodings.Put(data)
	*data = appendBlock((*data)[:0], &block)
	if need := len(*data) + headerRoom; int64(need) > d.conn.MaxPayload() {
		return refusal.Errorf("distribute: a block needs %d bytes, and the NATS server's max_payload is %d", need, d.conn.MaxPayload())
	}
	isRetry := false
	return natsclient.Retry(ctx, d.conn, d.log, "the JetStream work queue", func(ctx context.Context) error {
		if isRetry {
			if err := d.ensureQueue(ctx); err != nil {
				return err
			}
		}
		isRetry = true
		_, err := d.js.PublishMsg(ctx, &nats.Msg{Subject: blocksSubject + d.run, Header: nats.Header{jobHeader: {id}}, Data: *data}, jetstream.WithRetryAttempts(0))
		return err
	})
}

// Close takes the run's blocks off the queue. Those that it cannot reach expire.
func (d *Dispatcher) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), natsclient.RequestTimeout)
	defer cancel()
	if stream, err := d.js.Stream(ctx, queueStream); err == nil {
		_ = stream.Purge(ctx, jetstream.WithPurgeSubject(blocksSubject+d.run))
	}
	for _, subscription := range d.subscriptions {
		_ = subscription.Unsubscribe()
	}
}
