// Package pipeline wires ingest, frame, detect, estimate and publish together. It is what a Go program embeds.
package pipeline

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/logging"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/prach"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/cluster"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	// A replay keeps so many frames for each worker in flight. A live run has room for the burst that follows a hole.
	framesPerWorker = 16
	liveFrames      = 1024
	inFlightBytes   = 32 << 20
	// listedBytes bounds the devices of those frames, of which each takes about deviceBytes beside its channel.
	listedBytes, deviceBytes = 384 << 20, 512
	// grace is how long frames in flight may wait for a server once the context has ended.
	grace = 5 * time.Second

	reasonNumerical = "numerical failure"

	defaultMaxLatency = 500 * time.Millisecond
	// hurryShare is how far a live run gets towards dropping frames, in waiting time or in room, before it hurries.
	hurryShare = 0.5

	// By default 64 blocks are with the workers. A replay of small ones sends more, so that they fill larger batches.
	defaultInFlight = 64
	replayInFlight  = 512
	replayBytes     = 1 << 20
)

// Pipeline is one run.
type Pipeline struct {
	config     Config
	info       ingest.Info
	run        string
	rows       int
	cell       *prach.Cell // nil for other waveforms
	framer     *frame.Framer
	solving    blocksolver.Config
	solver     *blocksolver.Solver
	dispatcher *cluster.Dispatcher
	log        zerolog.Logger
	hasRun     bool
}

// New checks a Config against a source, which stays the caller's to close.
func New(source ingest.Source, c Config) (*Pipeline, error) {
	c.Cell = cmp.Or(c.Cell, DefaultCell)
	c.Workers = cmp.Or(c.Workers, runtime.GOMAXPROCS(0))
	c.MaxLatency = cmp.Or(c.MaxLatency, defaultMaxLatency)
	c.Frame.Logger = cmp.Or(c.Frame.Logger, c.Logger)
	c.Frame.Kernel = cmp.Or(c.Frame.Kernel, c.Detect.Kernel)
	cell, err := c.resolveRandomAccess(source.Info().SampleRate)
	if err != nil {
		return nil, err
	}
	c.Frame.Pilots = c.Detect.Pilots
	if err := c.validate(); err != nil {
		return nil, err
	}
	if err := c.resolveWaveform(); err != nil {
		return nil, err
	}
	p := &Pipeline{cell: cell, info: source.Info(), log: logging.Limited(c.Logger)}
	p.run = newRunID(p.info)
	p.rows = c.Detect.Rows()
	c.Detect.Antennas = p.info.Antennas
	layout, err := c.planPayload()
	if err != nil {
		return nil, err
	}
	if c.Workers, err = p.workersForPayload(c.Workers, &c, layout); err != nil {
		return nil, err
	}
	if p.framer, err = frame.New(source, p.rows, c.Frame); err != nil {
		return nil, err
	}
	c.Detect.DCShape = p.framer.DCShape()
	p.solving = p.solverConfig(&c, layout)
	if p.solver, err = blocksolver.New(p.solving); err != nil {
		return nil, refusal.Mark(err)
	}
	p.config = c
	return p, nil
}

// newRunID marks a run whose input cannot be read again, so that a later run does not replace its results.
func newRunID(input ingest.Info) string {
	id := time.Now().UTC().Format("20060102T150405Z") + "-" + strings.ToLower(rand.Text()[:8])
	if isPipe := input.Samples == 0; input.Live || isPipe {
		id += "-live"
	}
	return id
}

// ID is the `run` field of the records.
func (p *Pipeline) ID() string { return p.run }

// Distribute makes Run hand its blocks to a cluster. If it fails, the Pipeline is as it was.
func (p *Pipeline) Distribute(ctx context.Context, c Cluster) error {
	if c.InFlight < 0 || c.InFlight > refusal.MaxWorkers {
		return refusal.Errorf("in-flight %d: must be from 1 to %d", c.InFlight, refusal.MaxWorkers)
	}
	if c.Conn == nil || p.dispatcher != nil || p.hasRun {
		return errors.New("distribute needs a connection, and is called once, before Run")
	}
	options := cluster.Options{Run: p.run, Domain: c.Domain, InFlight: cmp.Or(c.InFlight, p.usualInFlight()), Replicas: c.Replicas, Log: p.log}
	dispatcher, err := cluster.NewDispatcher(ctx, c.Conn, p.solving, options)
	if err != nil {
		return err
	}
	p.dispatcher = dispatcher
	p.config.Workers = options.InFlight
	return nil
}

func (p *Pipeline) usualInFlight() int {
	if p.info.Live { // a block that is with the workers can no longer be dropped for being late
		return defaultInFlight
	}
	blockBytes := 8 * (p.rows + p.solving.PayloadRows()) * p.info.Antennas
	return min(max(replayBytes/blockBytes, defaultInFlight), replayInFlight)
}

// Run gives every frame to each sink once, in order, and closes the sinks. When the context ends it stops reading,
// finishes the frames in flight, and returns no error unless a sink could not take them in time. On a live feed, a sink
// that falls behind holds up no other: each has a goroutine of its own. Run can be called once.
func (p *Pipeline) Run(ctx context.Context, sinks ...publish.Sink) (Summary, error) {
	if p.hasRun {
		return Summary{}, errors.New("a pipeline runs only once")
	}
	p.hasRun = true
	finishing, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(grace, abandon) })()

	q := newQueue(p.queueDepth())
	err := p.announce(finishing, sinks)
	e := emitter{Pipeline: p, outlets: p.newOutlets(finishing, q, sinks), adviser: p.newAdviser(), doubter: p.newDoubter()}
	if err == nil {
		err = p.process(ctx, finishing, q, &e)
	}
	if err != nil {
		defer time.AfterFunc(grace, abandon).Stop()
	}
	undelivered, failures := e.outlets.finish(finishing, p.runEnd(e.summary, ctx.Err() != nil, err))
	if p.dispatcher != nil {
		p.dispatcher.Close()
	}
	e.summary.Undelivered = min(e.summary.Undelivered+undelivered, e.summary.frames())
	for _, failure := range failures {
		err = joinDistinct(err, failure)
	}
	return e.summary, err
}

// Close frees what Distribute took, for a Pipeline that will not be Run. After Run it does nothing.
func (p *Pipeline) Close() {
	if !p.hasRun && p.dispatcher != nil {
		p.dispatcher.Close()
	}
	p.hasRun = true
}

func (p *Pipeline) announce(ctx context.Context, sinks []publish.Sink) error {
	start := sync.OnceValue(p.runStart)
	for _, sink := range sinks {
		if told, ok := sink.(publish.RunSink); ok {
			if err := told.StartRun(ctx, start()); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *Pipeline) queueDepth() int {
	depth := framesPerWorker * p.config.Workers
	if p.dispatcher != nil { // Workers counts blocks in flight, which already cover the waits
		depth = 2 * p.config.Workers
	}
	if p.info.Live {
		depth = max(depth, liveFrames)
	}
	return p.jobsWithin(depth)
}

// jobsWithin lowers a number of jobs to what fits inFlightBytes, but leaves enough to keep the workers busy. Only
// long lists of devices may leave some idle.
func (p *Pipeline) jobsWithin(wanted int) int {
	jobBytes := 16 * (p.rows + p.solving.PayloadRows()) * p.info.Antennas // its samples, and as much again for its results
	_, listed := p.solving.Listed()
	listingBytes := 1 + listed*deviceBytes + 8*min(listed*p.info.Antennas, refusal.MaxChannelValues)
	return min(max(min(wanted, inFlightBytes/jobBytes), p.config.Workers+1), max(listedBytes/listingBytes, 2))
}

// process runs the stages. Reading stops with ctx, and the frames in flight are abandoned with finishing.
func (p *Pipeline) process(ctx, finishing context.Context, q *queue, e *emitter) error {
	reading, stopReading := context.WithCancel(ctx)
	solving, stopSolving := context.WithCancel(finishing)
	var stages sync.WaitGroup
	var readErr error
	stages.Go(func() {
		defer q.close()
		readErr = p.read(reading, q)
	})
	for range p.config.Workers {
		stages.Go(func() { p.work(solving, q) })
	}
	err := e.drain(finishing, q)
	stopReading()
	stopSolving()
	stages.Wait()
	return cmp.Or(err, readErr)
}

func (p *Pipeline) read(ctx context.Context, q *queue) error {
	var spare job // takes the frames that there is no room for
	for limit := p.config.Frames; ctx.Err() == nil; {
		j := &spare
		if !p.info.Live {
			if j = q.wait(ctx); j == nil {
				break
			}
		}
		if err := p.framer.Next(ctx, &j.block); errors.Is(err, io.EOF) || err != nil && ctx.Err() != nil {
			break
		} else if err != nil {
			return err
		}
		if limit > 0 {
			j.block.Frames = min(j.block.Frames, limit-j.block.Frame)
		}
		isLast := j.block.Frame+j.block.Frames == limit
		if p.info.Live {
			q.offer(&j.block)
		} else {
			q.push(j)
		}
		if isLast {
			break
		}
	}
	return nil
}

func (p *Pipeline) work(ctx context.Context, q *queue) {
	w := worker{Pipeline: p}
	for j := range q.unsolved {
		j.isQueueLong = float64(len(q.unsolved)) > hurryShare*float64(cap(q.unsolved))
		w.solve(ctx, j)
	}
}

// worker is the memory in which one goroutine solves its jobs.
type worker struct {
	*Pipeline
	clone *blocksolver.Solver
}

func (w *worker) solve(ctx context.Context, j *job) {
	block := blocksolver.Block{
		Block:   detect.Block{Samples: j.block.Samples, Noise: j.block.Noise, NoiseHint: j.hint.wait(), Interference: j.block.Interference.Beams()},
		Payload: j.block.Payload,
	}
	j.waited = time.Since(j.queued)
	block.IsLate = w.info.Live && (j.isQueueLong || j.waited.Seconds() > hurryShare*w.config.MaxLatency.Seconds())
	switch {
	case w.info.Live && j.waited > w.config.MaxLatency:
		j.drop(reasonOverload)
	case w.dispatcher != nil:
		w.solveElsewhere(ctx, j, block)
	case ctx.Err() != nil:
		j.drop(reasonInterrupted)
	default:
		if w.clone == nil {
			w.clone = w.solver.Clone()
		}
		if err := w.clone.Solve(block, &j.solution); err != nil && !j.blameSamples(err) {
			j.err = fmt.Errorf("frame %d: %w", j.block.Frame, err)
		}
	}
	if j.scout != nil {
		j.scout.report(j.shownNoise())
	}
	j.done <- struct{}{}
}

func (p *Pipeline) solveElsewhere(ctx context.Context, j *job, block blocksolver.Block) {
	if p.info.Live { // long enough for a killed worker's blocks to reach another
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, p.config.MaxLatency+grace)
		defer cancel()
	}
	switch err := p.dispatcher.Solve(ctx, block, &j.solution); {
	case err == nil, j.blameSamples(err):
	case errors.Is(err, cluster.ErrFailed):
		j.drop(err.Error())
	case ctx.Err() != nil:
		j.drop("no worker answered")
	default:
		j.err = err
	}
}

// blameSamples makes a frame invalid if its samples caused a solver's error, and reports whether they did.
func (j *job) blameSamples(err error) bool {
	switch {
	case errors.Is(err, detect.ErrNotFinite):
		j.block.Reason = "NaN or infinity"
	case errors.Is(err, detect.ErrNumerical):
		j.block.Reason = reasonNumerical
	default:
		return false
	}
	j.block.Status = frame.Invalid
	return true
}
