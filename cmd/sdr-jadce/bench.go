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
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	benchBlocks, benchBytes = 256, 32 << 20
	maxLatencies            = 1 << 20
)

type benchFlags struct {
	cell     sceneFlags
	rule     ruleFlags
	config   pipeline.Config
	blind    bool
	duration time.Duration
}

func benchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "bench", Short: "Measure how many frames per second this machine sustains", Args: cobra.NoArgs,
		Example: "  sdr-jadce bench --length 50 --devices 1000 --antennas 64 --active 30 --solver fast",
	}
	b, f := &benchFlags{}, flagsOf(cmd)
	b.cell.add(f, "20", "-15..0")
	b.rule.add(f)
	addSolverFlags(f, &b.config.Detect)
	f.Switch(&b.blind, "blind", "withhold the noise power")
	addWorkersFlag(f, &b.config.Workers)
	f.Time(&b.duration, "duration", "3s", "how long to measure")
	return define(cmd, b.run)
}

// carousel repeats some blocks, back to back.
type carousel struct {
	blocks   [][]complex64
	antennas int
	next     int64
}

func (c *carousel) Info() ingest.Info { return ingest.Info{Antennas: c.antennas} }

func (c *carousel) Read(context.Context) (ingest.Run, error) {
	block := c.blocks[c.next%int64(len(c.blocks))]
	c.next++
	return ingest.NewRun((c.next-1)*int64(len(block)/c.antennas), c.antennas, block), nil
}

func (*carousel) Close() error { return nil }

func (b *benchFlags) run(ctx context.Context, j *job) error {
	j.gate.Open(func() {})
	cell, pilots, err := b.cell.scene(j)
	if err != nil {
		return err
	} else if b.duration <= 0 {
		return refusal.Errorf("duration %v: must be above 0", b.duration)
	} else if b.config.Workers, err = poolSize(j, b.config.Workers); err != nil {
		return err
	}
	source, rng := &carousel{antennas: cell.Antennas}, scene.Random(uint64(b.cell.seed), 1)
	for range max(min(benchBlocks, benchBytes/(8*cell.Length*cell.Antennas)), 1) {
		source.blocks = append(source.blocks, cell.Block(rng, pilots, cell.Draw(rng)))
	}
	var latencies []time.Duration
	c := b.config
	c.Detect.Pilots, c.Detect.Rule, c.Observe = pilots, b.rule.rule(j), func(o *pipeline.Observation) {
		if len(latencies) < maxLatencies {
			latencies = append(latencies, o.Detecting+o.Estimating+o.Publishing)
		}
	}
	if !b.blind {
		c.Frame = frame.Config{NoisePower: 1}
	}
	p, err := pipeline.New(source, c)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, b.duration)
	defer cancel()
	started := time.Now()
	summary, err := p.Run(ctx, publish.NewJSONLines(io.Discard, false))
	if err != nil || summary.OK == 0 {
		return cmp.Or(err, errors.New("no frame was solved in that time: raise --duration"))
	}
	rate := float64(summary.OK) / time.Since(started).Seconds()
	latencies = latencies[:min(len(latencies), int(summary.OK))]
	slices.Sort(latencies)
	at := func(share float64) time.Duration {
		return latencies[int(share*float64(len(latencies)-1))].Round(time.Microsecond)
	}
	path, _ := kernel.Select(c.Detect.Kernel) // the pipeline has accepted it
	_, err = fmt.Fprintf(j.stdout, "L=%d N=%d M=%d K=%d, solver %s, %v, kernel %s, %d workers\n%.1f frames per second\n"+
		"latency of a frame that need not queue: p50 %v, p90 %v, p99 %v, max %v\n",
		cell.Length, cell.Devices, cell.Antennas, cell.Active, c.Detect.Solver, c.Detect.Rule, path.Name, c.Workers, rate, at(0.5), at(0.9), at(0.99), at(1))
	return err
}
