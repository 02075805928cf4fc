package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	// The frames that a benchmark repeats, and the most samples of all antennas in them.
	benchFrames, benchValues = 256, 4 << 20
	maxLatencies             = 1 << 20
)

type benchFlags struct {
	cell       sceneFlags
	air        airFlags
	payload    trialPayloadFlags
	rule       ruleFlags
	config     pipeline.Config
	blind      bool
	sampleRate float64
	duration   time.Duration
}

func benchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure how many frames per second this machine sustains",
		Args:  cobra.NoArgs,
		Example: `  sdr-jadce bench --length 50 --devices 1000 --antennas 64 --active 30 --solver fast
  sdr-jadce bench --solver fast --payload 100
  sdr-jadce bench --fft 64 --cp 16 --subcarriers -15..-1,1..15 --delay 0..8 --active 6 --snr 0..20`,
	}
	b := &benchFlags{}
	f := flagsOf(cmd)
	b.cell.add(f, "20", "-15..0")
	b.air.add(f)
	b.cell.file.waveform = &b.air.waveform
	b.payload.add(f)
	addPilotOnlyFlag(f, &b.config.PilotOnly)
	f.Hertz(&b.sampleRate, "sample-rate", "", sampleRateHelp)
	b.rule.add(f)
	addSolverFlags(f, &b.config.Detect)
	f.Switch(&b.blind, "blind", "withhold the noise power")
	addWorkersFlag(f, &b.config.Workers)
	f.Time(&b.duration, "duration", "3s", "how long to measure")
	return define(cmd, b.run)
}

// carousel repeats some frames, back to back, so that making them is not measured.
type carousel struct {
	info   ingest.Info
	frames [][]complex64
	next   int64
}

func (c *carousel) Info() ingest.Info { return c.info }

func (c *carousel) Read(context.Context) (ingest.Run, error) {
	samples := c.frames[c.next%int64(len(c.frames))]
	index := c.next * int64(len(samples)/c.info.Antennas)
	c.next++
	return ingest.NewRun(index, c.info.Antennas, samples), nil
}

func (*carousel) Close() error { return nil }

// newCarousel makes a carousel of a simulation's first frames.
func newCarousel(ctx context.Context, array *simulate.Source) (*carousel, error) {
	c := &carousel{info: array.Info()}
	values := array.Layout.Period * array.Antennas
	for range max(min(benchFrames, benchValues/values), 1) {
		run, err := array.Read(ctx)
		if err != nil {
			return nil, err
		}
		samples := make([]complex64, values)
		if err := run.Decode(samples, 0); err != nil {
			return nil, err
		}
		c.frames = append(c.frames, samples)
	}
	return c, nil
}

// simulation is the paper's blocks back to back, or with any flag of the air, frames with a noise window.
func (b *benchFlags) simulation(j *job) (array *simulate.Source, err error) {
	if err := b.air.waveform.suggestRate(j); err != nil {
		return nil, err
	}
	c := simulate.Config{Seed: uint64(b.cell.seed), SampleRate: b.sampleRate}
	if c.Scene, c.Pilots, err = b.cell.scene(j); err != nil {
		return nil, err
	}
	if err := b.air.apply(j, &c); err != nil {
		return nil, err
	}
	payload, err := b.payload.payload(j)
	if err != nil {
		return nil, err
	}
	payload.AddTo(&c)
	array, err = evaluate.NewSource(c, b.air.needsSamples(j))
	return array, refusal.Mark(err)
}

func (b *benchFlags) run(ctx context.Context, j *job) (err error) {
	j.gate.Open()
	if b.duration <= 0 {
		return refusal.Errorf("duration %v: must be above 0", b.duration)
	}
	if b.config.Workers, err = poolSize(j, b.config.Workers); err != nil {
		return err
	}
	array, err := b.simulation(j)
	if err != nil {
		return err
	}
	source, err := newCarousel(ctx, array)
	if err != nil {
		return err
	}

	c := evaluate.Receiver(array, b.config.Detect, b.blind)
	c.Workers, c.PilotOnly = b.config.Workers, b.config.PilotOnly
	c.Detect.Rule = b.rule.rule(j)
	rate, latencies, err := b.measure(ctx, source, c)
	if err != nil {
		return err
	}
	path, _ := kernel.Select(c.Detect.Kernel) // the pipeline has accepted it
	_, err = fmt.Fprintf(j.stdout, "L=%d N=%d M=%d K=%.4g, solver %s, %v, kernel %s, %d workers\n%.1f frames per second\n%s\n",
		array.Length, array.Devices, array.Antennas, array.Load(), c.Detect.Solver, c.Detect.Rule, path.Name, c.Workers,
		rate, describeLatencies(latencies))
	if err != nil || array.Payload == 0 {
		return err
	}
	source.next = 0
	bareRate, _, err := b.measure(ctx, source, evaluate.WithoutPayload(c))
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(j.stdout, "with its payload of %d %v symbols, a frame takes %.2f x the time of its pilot alone (%.1f frames per second)\n",
		array.Payload, array.Scheme, bareRate/rate, bareRate)
	return err
}

// measure runs a pipeline for the duration, and returns its frames per second.
func (b *benchFlags) measure(ctx context.Context, source ingest.Source, c pipeline.Config) (rate float64, latencies []time.Duration, err error) {
	c.Observe = func(o *pipeline.Observation) {
		if o.Record.Status == frame.OK && len(latencies) < maxLatencies {
			latencies = append(latencies, o.Detecting+o.Estimating+o.Publishing)
		}
	}
	p, err := pipeline.New(source, c)
	if err != nil {
		return 0, nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, b.duration)
	defer cancel()
	started := time.Now()
	summary, err := p.Run(ctx, publish.NewJSONLines(io.Discard, false))
	if err != nil || summary.OK == 0 {
		return 0, nil, cmp.Or(err, errors.New("no frame was solved in that time: raise --duration"))
	}
	return float64(summary.OK) / time.Since(started).Seconds(), latencies, nil
}

func describeLatencies(latencies []time.Duration) string {
	slices.Sort(latencies)
	at := func(share float64) time.Duration {
		return latencies[int(share*float64(len(latencies)-1))].Round(time.Microsecond)
	}
	return fmt.Sprintf("latency of a frame that need not queue: p50 %v, p90 %v, p99 %v, max %v", at(0.5), at(0.9), at(0.99), at(1))
}
