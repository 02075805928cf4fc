package pipeline_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

// carousel plays the same frames again and again.
type carousel struct {
	antennas, period int
	samples          []complex64
	played           int
}

func (c *carousel) Info() ingest.Info { return ingest.Info{Antennas: c.antennas} }

func (c *carousel) Close() error { return nil }

func (c *carousel) Read(context.Context) (ingest.Run, error) {
	size := c.period * c.antennas
	c.played++
	return ingest.NewRun(int64((c.played-1)*c.period), c.antennas, c.samples[(c.played-1)*size%len(c.samples):][:size]), nil
}

// BenchmarkTrack gives the time of a frame with and without Track. Run it with -cpu 1.
func BenchmarkTrack(b *testing.B) {
	pulses := waveform.Waveform{SamplesPerSymbol: 4, Rolloff: 0.35}
	few := scene.Scene{Devices: 64, Antennas: 8, Active: 3, MinSNR: 5, MaxSNR: 20, MaxCFO: 0.5 / 30}
	sparse := few
	sparse.Active, sparse.Activity = 0, 0.1/64
	bare := sparse
	bare.MaxCFO = 0
	for _, cell := range []struct {
		name string
		simulate.Config
	}{
		{"paper", simulate.Config{Scene: scene.Scene{Devices: 300, Antennas: 40, Active: 10, MinSNR: -10}, Period: 100}},
		{"pulses", simulate.Config{Scene: few, Waveform: pulses, Air: simulate.Air{LatestDelay: 2}, Period: 1000}},
		{"sparse", simulate.Config{Scene: sparse, Waveform: pulses, Air: simulate.Air{LatestDelay: 2}, Period: 1000}},
		{"sparse-bare", simulate.Config{Scene: bare, Waveform: pulses, Period: 1000}},
	} {
		c := cell.Config
		c.Length, c.Frames, c.SampleRate, c.NoisePower, c.Seed = 30, 200, 1e6, 1, 1
		c.Pilots = scene.QPSKPilots(c.Length, c.Devices, scene.Random(1, 0))
		source := kit.Must(simulate.New(c))
		var samples []complex64
		for run, err := source.Read(b.Context()); err == nil; run, err = source.Read(b.Context()) {
			samples = append(samples, make([]complex64, run.Count*c.Antennas)...)
			kit.Check(b, run.Decode(samples[len(samples)-run.Count*c.Antennas:], 0))
		}
		for _, isTracked := range []bool{false, true} {
			b.Run(fmt.Sprint(cell.name, "/track=", isTracked), func(b *testing.B) {
				config := pipeline.Config{
					Frame: source.Framing(), Detect: detect.Config{Pilots: c.Pilots, Solver: "fast"},
					MaxDelay: c.DelayBound(), MaxCFO: c.OffsetBound(), Workers: 1, Frames: int64(b.N),
				}
				config.Frame.Track = isTracked
				kit.Must(kit.Must(pipeline.New(&carousel{antennas: c.Antennas, period: c.Period, samples: samples}, config)).Run(b.Context()))
			})
		}
	}
}
