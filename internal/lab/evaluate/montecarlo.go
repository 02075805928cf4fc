package evaluate

import (
	"cmp"
	"context"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"sync"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

// The trials of a batch share one draw of the pilots. A batch with a Signal is longer, so that the frame stage learns
// the noise as in a run.
const paperBatch, signalBatch = 10, 100

// Point is a detector in a scene, and once run, how it did. Points with the same Scene and Signal see the same input.
type Point struct {
	Scene scene.Scene
	// Signal, if set, gives a waveform and its impairments, and the frames a noise window. Nil is the paper's model.
	Signal *simulate.Config
	// Condition names the Signal, where the points have several.
	Condition string
	// Settings are the flags that are swept, other than the Scene's sizes and SNR.
	Settings []Setting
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
	// IsPilotOnly is that receiver's --pilot-only.
	IsPilotOnly bool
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
	size := paperBatch
	if p.Signal != nil {
		size = signalBatch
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
			return b.run(ctx)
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
	rng    *rand.Rand
	tally  *Tally
}

func (mc MonteCarlo) newBatch(p *Point, number int) *batch {
	s := p.Scene
	stream := fnv.New64a()
	_, _ = fmt.Fprint(stream, s.Length, s.Devices, s.Antennas, s.Active, s.MinSNR, s.MaxSNR, number)
	b := &batch{point: p, pilots: mc.Pilots, rng: scene.Random(mc.Seed, stream.Sum64())}
	if b.pilots == nil {
		b.pilots = scene.QPSKPilots(s.Length, s.Devices, b.rng)
	}
	return b
}

// run sends a batch's trials through the whole pipeline, as frames of one stream of samples.
func (b *batch) run(ctx context.Context) error {
	signal := *cmp.Or(b.point.Signal, &simulate.Config{})
	signal.Scene = b.point.Scene
	signal.Pilots = b.pilots
	signal.Seed = b.rng.Uint64()
	signal.Frames = int64(b.trials)
	b.point.Payload.AddTo(&signal)
	array, err := NewSource(signal, b.point.Signal != nil)
	if err != nil {
		return err
	}
	// Echoes that lie close together merge, and no one path's channel is then the right answer.
	b.tally.ExpectsChannels = !signal.HasEchoes()
	// A frame's truth is written before the frame enters the pipeline, and read when it has left.
	sent := make([]simulate.Truth, b.trials)
	array.OnFrame = func(truth simulate.Truth) error {
		sent[truth.Frame] = truth
		return nil
	}

	c := Receiver(array, b.point.Config, b.point.Blind)
	if b.point.IsPlain {
		c.MaxDelay, c.MaxCFO = 0, 0
		c.Frame.NoiseStart, c.Frame.NoiseLength = 0, 0
		c.Frame.NoisePower = array.NoisePower
	}
	if !b.point.HearsPayload {
		c = WithoutPayload(c)
	}
	c.Workers, c.PilotOnly = 1, b.point.IsPilotOnly
	c.Observe = func(o *pipeline.Observation) {
		if number := o.Record.Frame; number < int64(b.trials) {
			b.score(o, sent[number])
			sent[number] = simulate.Truth{}
		}
	}
	p, err := pipeline.New(array, c)
	if err != nil {
		return err
	}
	_, err = p.Run(ctx)
	return err
}

// score counts the devices of a frame that is not ok as missed.
func (b *batch) score(o *pipeline.Observation, sent simulate.Truth) {
	var found []Found
	for _, device := range o.Record.Devices {
		f := Found{ID: device.ID, Symbols: device.Symbols, Message: device.Message}
		if b.tally.ExpectsChannels {
			f.Channel = device.Channel
		}
		found = append(found, f)
	}
	b.tally.Compare(found, sent.Senders, b.point.Scene.Devices)
	b.tally.CompareSymbols(b.point.Payload.Scheme, found, labelsOf(sent.Senders, sent.Payloads))
	if b.point.HearsPayload && b.point.Payload.Code != 0 {
		b.tally.CompareMessages(found, messagesOf(sent))
	}
	if o.Record.Status != frame.OK {
		return
	}
	b.tally.Iterations.Add(float64(o.Record.Iterations))
	if o.Record.Frame > 0 || b.trials == 1 { // the first trial warms the solver up
		b.tally.Seconds.Add((o.Detecting + o.Estimating).Seconds())
	}
}
