package evaluate

import (
	"context"
	"fmt"
	"hash/fnv"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
)

// batchTrials share one draw of the pilots. The first warms the solver up and is not timed.
const batchTrials = 10

// Point is a detector in a scene, and once run, how it did. Points with the same Scene see the same blocks.
type Point struct {
	Scene scene.Scene
	// Name labels the detector. Config lacks its pilots, antennas and hypotheses.
	Name   string
	Config detect.Config
	// Blind withholds the noise power.
	Blind bool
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
	for i := range points {
		points[i].HasOwnPilots = mc.Pilots != nil
		tallies := make([]Tally, (mc.Trials+batchTrials-1)/batchTrials)
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(mc.Workers)
		for batch := 0; batch < len(tallies) && ctx.Err() == nil; batch++ {
			group.Go(func() error {
				trials := min(batchTrials, mc.Trials-batch*batchTrials)
				err := mc.batch(&points[i], batch, trials, &tallies[batch])
				mutex.Lock()
				defer mutex.Unlock()
				if done += int64(trials); mc.Progress != nil {
					mc.Progress(done)
				}
				return err
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
		for batch := range tallies {
			points[i].merge(&tallies[batch])
		}
	}
	return ctx.Err()
}

func (mc MonteCarlo) batch(p *Point, batch, trials int, tally *Tally) error {
	s, c, stream := p.Scene, p.Config, fnv.New64a()
	_, _ = fmt.Fprint(stream, s.Length, s.Devices, s.Antennas, s.Active, s.MinSNR, s.MaxSNR, batch)
	rng := scene.Random(mc.Seed, stream.Sum64())
	if c.Pilots, c.Antennas, c.MaxCFO, c.MaxDelay = mc.Pilots, s.Antennas, s.MaxCFO, s.MaxDelay; c.Pilots == nil {
		c.Pilots = scene.QPSKPilots(s.Length, s.Devices, rng)
	}
	noise := s.UnitNoise()
	if p.Blind {
		noise, c.DCShape = nil, slices.Repeat([]complex128{1}, s.Length+s.MaxDelay)
	}
	solver, err := blocksolver.New(c)
	if err != nil {
		return err
	}
	var solution blocksolver.Solution
	var found []Found
	tally.ExpectsChannels = true
	for trial := range trials {
		senders := s.Draw(rng)
		if err := solver.Solve(detect.Block{Samples: s.Block(rng, c.Pilots, senders), Noise: noise}, &solution); err != nil {
			return err
		}
		found = found[:0]
		for i, device := range solution.Devices {
			found = append(found, Found{device.ID, solution.Values[i*s.Antennas:][:s.Antennas]})
		}
		tally.Compare(found, senders, s.Devices)
		if tally.Iterations.Add(float64(solution.Iterations)); trial > 0 || mc.Trials == 1 {
			tally.Seconds.Add((solution.Detecting + solution.Estimating).Seconds())
		}
	}
	return nil
}
