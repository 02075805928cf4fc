package pipeline_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/cluster"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// sharedBand has late, detuned devices beside a neighbour 20 dB over the noise, and impulses.
func sharedBand(w waveform.Waveform) (*simulate.Source, pipeline.Config) {
	const length, devices, delay, cfo = 24, 60, 1, 0.002
	source := kit.Must(simulate.New(simulate.Config{
		Scene:  scene.Scene{Length: length, Devices: devices, Antennas: 16, Active: 3, MinSNR: 20, MaxSNR: 25, MaxCFO: cfo},
		Pilots: scene.QPSKPilots(length, devices, scene.Random(1, 0)), Waveform: w, Frames: 30, SampleRate: 1, NoisePower: 1e-6, Guard: 200, Seed: 1,
		Air:          simulate.Air{LatestDelay: delay},
		Interference: simulate.Interference{Neighbour: 100, Impulses: 0.01},
	}))
	layout := source.Layout
	return source, pipeline.Config{
		Frame: frame.Config{
			Period: int64(layout.Period), Offset: int64(layout.Pilot), NoiseStart: int64(layout.Guard - layout.Pilot + 20), NoiseLength: 160,
			SamplesPerSymbol: w.SamplesPerSymbol, Rolloff: w.Rolloff, FFT: w.FFT, CyclicPrefix: w.Prefix, Subcarriers: w.Subcarriers,
		},
		Detect:   detect.Config{Pilots: source.Pilots, Solver: "fast"},
		MaxDelay: delay, MaxCFO: cfo / float64(w.Length(1)),
	}
}

func TestInterferenceLeavesChannelsAndPowersInTheInputsUnits(t *testing.T) {
	for _, w := range []waveform.Waveform{
		{}, {SamplesPerSymbol: 2, Rolloff: 0.35}, {FFT: 16, Prefix: 4, Subcarriers: []int{-6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6}},
	} {
		source, c := sharedBand(w)
		truths := make(chan simulate.Truth, source.Frames)
		source.OnFrame = func(truth simulate.Truth) error { truths <- truth; return nil }
		var found, ghosts, sent, wrong, claimed, levelDB float64
		sink := &sequence{before: func(r *publish.Record) error {
			senders := (<-truths).Senders
			if r.InterferenceDB != nil {
				levelDB += *r.InterferenceDB / float64(source.Frames)
			}
			for _, device := range r.Devices {
				i := slices.IndexFunc(senders, func(s scene.Sender) bool { return s.ID == device.ID })
				if i < 0 {
					ghosts++
					continue
				}
				found++
				claimed += device.Power * float64(source.Antennas)
				sent += sample.Energy(senders[i].Channel)
				for m, gain := range senders[i].Channel {
					wrong += sample.Power(complex128(device.Channel[m]) - gain)
				}
			}
			return nil
		}}
		kit.Must(kit.Must(pipeline.New(source, c)).Run(kit.Context(t), sink))
		// A channel that stayed suppressed would lack one direction of the 16, and be wrong by at least 1/16. The best
		// estimate misses λ/(ρ + λ) of that direction, which with λ = 16·100 and ρ = 24·180 is 0.017 of the whole.
		if found < 90 || ghosts > 6 || wrong/sent > 0.04 || math.Abs(claimed/sent-1) > 0.1 || math.Abs(levelDB-20) > 2 {
			t.Errorf("%+v: %v of 90 found, %v ghosts, channel error %.3f, %.2f x the power, interference of %.1f dB",
				w, found, ghosts, wrong/sent, claimed/sent, levelDB)
		}
	}
}

func TestWorkersRejectInterferenceAsThePoolDoes(t *testing.T) {
	url := kit.Server(t, server.Options{JetStream: true}).ClientURL()
	ctx, stop := context.WithCancel(kit.Context(t))
	done := make(chan error)
	worker := &cluster.Worker{Conn: kit.Connect(t, url), Solvers: 2}
	go func() { done <- worker.Run(ctx) }()
	pulses := waveform.Waveform{SamplesPerSymbol: 2, Rolloff: 0.35}
	local, remote := kit.Must(pipeline.New(sharedBand(pulses))), kit.Must(pipeline.New(sharedBand(pulses)))
	kit.Check(t, remote.Distribute(ctx, pipeline.Cluster{Conn: kit.Connect(t, url)}))
	if output(t, local) != output(t, remote) {
		t.Error("the workers' results differ from the local ones")
	}
	stop()
	kit.Check(t, <-done)
}
