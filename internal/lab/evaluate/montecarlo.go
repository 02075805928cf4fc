package evaluate

import (
	"context"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/payload"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
)

// blockTrials share one draw of the pilots.
const blockTrials = 10

// Point is a detector in a scene, and once run, how it did. Points with the same Scene and Signal see the same input.
type Point struct {
	Scene scene.Scene
	// Signal, if set, gives a waveform and its impairments. The trials are then samples that pass through the frame
	// stage, and not the paper's blocks of symbols.
	Signal *simulate.Config
	// Condition names the Signal, where the points have several.
	Condition string
	// IsPlain gives a Signal the paper's receiver: it is told the noise power, and of no delay or frequency offset.
	IsPlain bool
	// Name labels the detector. Config lacks its pilots, antennas and hypotheses.
	Name   string
	Config detect.Config
	// Blind withholds the noise power, or with a Signal the noise window.
	Blind bool
	// Payload is sent in any case, and the receiver is told of it if it HearsPayload.
	Payload      Payload
	HearsPayload bool
	// HasOwnPilots is set by a run on pilots that are not drawn as the paper draws them.
	HasOwnPilots bool

	Tally
}

// MonteCarlo runs points. The results, but for their times, depend on the Seed and not on the Workers.
type MonteCarlo struct {
	Trials, Workers int
	Seed            uint64
	// Pilots replaces QPSK pilots that are drawn afresh.
	Pilots *mat.CDense
	// Progress is told how many trials of all points are done.
	Progress func(done int64)
}

// Run fills in each point's Tally.
func (mc MonteCarlo) Run(ctx context.Context, points []Point) error {
	var mutex sync.Mutex
	var done int64
	count := func(trials int) {
		mutex.Lock()
		defer mutex.Unlock()
		done += int64(trials)
		if mc.Progress != nil {
			mc.Progress(done)
		}
	}
	for i := range points {
		if err := mc.runPoint(ctx, &points[i], count); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (mc MonteCarlo) runPoint(ctx context.Context, p *Point, count func(trials int)) error {
	p.HasOwnPilots = mc.Pilots != nil
	size := blockTrials
	if p.Signal != nil {
		size = streamTrials
	}
	tallies := make([]Tally, (mc.Trials+size-1)/size)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(mc.Workers)
	for number := 0; number < len(tallies) && ctx.Err() == nil; number++ {
		group.Go(func() error {
			b := mc.newBatch(p, number)
			b.trials = min(size, mc.Trials-number*size)
			b.tally = &tallies[number]
			defer count(b.trials)
			if p.Signal != nil {
				return b.runStream(ctx)
			}
			return b.runBlocks()
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for number := range tallies {
		p.merge(&tallies[number])
	}
	return nil
}

// batch is trials of one point that share their pilots, and run on one worker.
type batch struct {
	point  *Point
	trials int
	pilots *mat.CDense
	// The payloads have a stream of their own, so that a point has the same pilot blocks with and without them.
	rng, payloadRNG *rand.Rand
	tally           *Tally
}

func (mc MonteCarlo) newBatch(p *Point, number int) *batch {
	s := p.Scene
	stream := fnv.New64a()
	_, _ = fmt.Fprint(stream, s.Length, s.Devices, s.Antennas, s.Active, s.MinSNR, s.MaxSNR, number)
	b := &batch{point: p, pilots: mc.Pilots, rng: scene.Random(mc.Seed, stream.Sum64()), payloadRNG: scene.Random(mc.Seed, stream.Sum64()+1)}
	if b.pilots == nil {
		b.pilots = scene.QPSKPilots(s.Length, s.Devices, b.rng)
	}
	return b
}

// runBlocks gives the solver the paper's blocks.
func (b *batch) runBlocks() error {
	s := b.point.Scene
	c := b.point.Config
	c.Pilots = b.pilots
	c.Antennas = s.Antennas
	c.MaxCFO = s.MaxCFO
	c.MaxDelay = s.MaxDelay
	noise := s.UnitNoise()
	if b.point.Blind {
		noise = nil
		c.DCShape = slices.Repeat([]complex128{1}, s.Length+s.MaxDelay)
	}
	solver, err := blocksolver.New(b.withPayload(c))
	if err != nil {
		return err
	}

	var solution blocksolver.Solution
	var found []Found
	b.tally.ExpectsChannels = true
	for trial := range b.trials {
		senders := s.Draw(b.rng)
		block := blocksolver.Block{Block: detect.Block{Samples: s.Block(b.rng, b.pilots, senders), Noise: noise}}
		var sent []simulate.Payload
		if b.point.HearsPayload {
			block.Payload, sent = b.point.Payload.draw(b.payloadRNG, senders, s.Antennas)
		}
		if err := solver.Solve(block, &solution); err != nil {
			return err
		}
		found = found[:0]
		for i, device := range solution.Devices {
			symbols := solution.Symbols[i*solution.SymbolCount:][:solution.SymbolCount]
			found = append(found, Found{ID: device.ID, Channel: solution.Values[i*s.Antennas:][:s.Antennas], Symbols: symbols})
		}
		if b.point.HearsPayload {
			b.tally.CompareSymbols(b.point.Payload.Scheme, found, labelsOf(senders, sent))
		}
		b.tally.Compare(found, senders, s.Devices)
		b.countEffort(trial, solution.Iterations, solution.Detecting+solution.Estimating)
	}
	return nil
}

func (b *batch) withPayload(c detect.Config) blocksolver.Config {
	p := b.point
	if !p.HearsPayload {
		return blocksolver.Config{Config: c}
	}
	layout := &payload.Layout{Start: p.Scene.Length, Symbols: p.Payload.Symbols, Scheme: p.Payload.Scheme, PilotDC: c.DCShape}
	if c.DCShape != nil {
		layout.PayloadDC = slices.Repeat([]complex128{1}, layout.Symbols)
	}
	return blocksolver.Config{Config: c, Payload: layout}
}

// countEffort leaves out the time of a batch's first trial, which warms the solver up.
func (b *batch) countEffort(trial, iterations int, elapsed time.Duration) {
	b.tally.Iterations.Add(float64(iterations))
	if trial > 0 || b.trials == 1 {
		b.tally.Seconds.Add(elapsed.Seconds())
	}
}
