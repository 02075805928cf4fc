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
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/cluster"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	// A replay keeps so many frames for each worker in flight. A live run has room for the burst that follows a hole.
	framesPerWorker = 16
	liveFrames      = 1024
	inFlightBytes   = 32 << 20
	// grace is how long frames in flight may wait for a server once the context has ended.
	grace = 5 * time.Second
)

// Pipeline is one run.
type Pipeline struct {
	config     Config
	info       ingest.Info
	run        string
	rows       int
	framer     *frame.Framer
	solver     *blocksolver.Solver
	dispatcher *cluster.Dispatcher
	log        zerolog.Logger
	hasRun     bool
}

// New checks a Config against a source, which stays the caller's to close.
func New(source ingest.Source, c Config) (*Pipeline, error) {
	c.Cell, c.Workers, c.MaxLatency = cmp.Or(c.Cell, DefaultCell), cmp.Or(c.Workers, runtime.GOMAXPROCS(0)), cmp.Or(c.MaxLatency, 500*time.Millisecond)
	c.Frame.Logger = cmp.Or(c.Frame.Logger, c.Logger)
	if err := c.validate(); err != nil {
		return nil, err
	}
	p := &Pipeline{info: source.Info(), log: logging.Limited(c.Logger)}
	p.run = time.Now().UTC().Format("20060102T150405Z") + "-" + strings.ToLower(rand.Text()[:8])
	length, _ := c.Detect.Pilots.Dims()
	p.rows, c.Detect.Antennas = length+c.Detect.MaxDelay, p.info.Antennas
	var err error
	if p.framer, err = frame.New(source, min(p.rows, refusal.MaxPilotLength+refusal.MaxDelay), c.Frame); err != nil {
		return nil, err
	}
	c.Detect.DCShape = p.framer.DCShape()
	if p.solver, err = blocksolver.New(c.Detect); err != nil {
		return nil, refusal.Mark(err)
	}
	p.config = c
	return p, nil
}

// ID is the `run` field of the records.
func (p *Pipeline) ID() string { return p.run }

// Distribute makes Run hand its blocks to a cluster.
func (p *Pipeline) Distribute(ctx context.Context, c Cluster) (err error) {
	if c.InFlight < 0 || c.InFlight > refusal.MaxWorkers {
		return refusal.Errorf("in-flight %d: must be from 1 to %d", c.InFlight, refusal.MaxWorkers)
	}
	p.config.Workers = cmp.Or(c.InFlight, 64)
	p.dispatcher, err = cluster.NewDispatcher(ctx, c.Conn, p.run, p.config.Detect, c.Replicas, p.log)
	return err
}

// Run gives every frame to each sink once, in order, and closes the sinks. When the context ends it stops reading,
// finishes the frames in flight, and returns no error. It can be called once.
func (p *Pipeline) Run(ctx context.Context, sinks ...publish.Sink) (Summary, error) {
	if p.hasRun {
		return Summary{}, errors.New("a pipeline runs only once")
	}
	p.hasRun = true
	reading, stopReading := context.WithCancel(ctx)
	finishing, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	defer stopReading()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(grace, abandon) })()

	depth := framesPerWorker * p.config.Workers
	if p.dispatcher != nil { // Workers counts blocks in flight, which already cover the waits
		depth = 2 * p.config.Workers
	}
	if p.info.Live {
		depth = max(depth, liveFrames)
	}
	q := newQueue(max(min(depth, inFlightBytes/(16*p.rows*p.info.Antennas)), p.config.Workers+1))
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
	e := emitter{Pipeline: p, sinks: sinks}
	err := e.drain(finishing, q)
	stopReading()
	stopSolving()
	stages.Wait()
	if p.dispatcher != nil {
		p.dispatcher.Close()
	}
	if err = cmp.Or(err, readErr); err != nil {
		defer time.AfterFunc(grace, abandon).Stop()
	}
	for _, sink := range sinks {
		err = cmp.Or(err, sink.Close(finishing))
	}
	return e.summary, err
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
	var solver *blocksolver.Solver
	for j := range q.unsolved {
		block := detect.Block{Samples: j.block.Samples, Noise: j.block.Noise}
		switch j.waited = time.Since(j.queued); {
		case p.info.Live && j.waited > p.config.MaxLatency:
			j.drop(reasonOverload)
		case p.dispatcher != nil:
			p.solveElsewhere(ctx, j, block)
		case ctx.Err() != nil:
			j.drop(reasonInterrupted)
		default:
			if solver == nil {
				solver = p.solver.Clone()
			}
			if err := solver.Solve(block, &j.solution); errors.Is(err, detect.ErrNotFinite) {
				j.block.Status, j.block.Reason = frame.Invalid, "NaN or infinity"
			} else if err != nil {
				j.err = fmt.Errorf("frame %d: %w", j.block.Frame, err)
			}
		}
		j.done <- struct{}{}
	}
}

func (p *Pipeline) solveElsewhere(ctx context.Context, j *job, block detect.Block) {
	if p.info.Live { // long enough for a killed worker's blocks to reach another
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, p.config.MaxLatency+grace)
		defer cancel()
	}
	switch err := p.dispatcher.Solve(ctx, block, &j.solution); {
	case err == nil:
	case errors.Is(err, cluster.ErrFailed):
		j.drop(err.Error())
	case ctx.Err() != nil:
		j.drop("no worker answered")
	default:
		j.err = err
	}
}
