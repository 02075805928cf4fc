package frame_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// loop plays some runs over and over.
type loop struct {
	script
	next  int
	index int64
}

func (l *loop) Read(context.Context) (ingest.Run, error) {
	run := l.runs[l.next%len(l.runs)]
	run.Index = l.index
	l.next++
	l.index += int64(run.Count)
	return run, nil
}

// record keeps a source's samples in a wire format, with so many antennas in each plane.
func record(b *testing.B, source *simulate.Source, format sample.Format, perPlane int) *loop {
	l := &loop{script: script{antennas: source.Antennas}}
	for {
		run, err := source.Read(b.Context())
		if err != nil {
			return l
		}
		samples := make([]complex64, run.Count*l.antennas)
		kit.Check(b, run.Decode(samples, 0))
		planes := make([]ingest.Plane, l.antennas/perPlane)
		for at := 0; at < len(samples); at += perPlane {
			plane := &planes[at/perPlane%len(planes)]
			plane.Format, plane.Antennas = format.String(), perPlane
			plane.Data, _ = format.Append(plane.Data, samples[at:][:perPlane])
		}
		l.runs = append(l.runs, ingest.Run{Count: run.Count, Planes: planes})
	}
}

// BenchmarkFramer times all that comes before the pool, for one frame with a pilot of 30 symbols.
func BenchmarkFramer(b *testing.B) {
	const rows, window = 30, 200
	pulses := waveform.Waveform{SamplesPerSymbol: 4, Rolloff: 0.35}
	ofdm := waveform.Waveform{FFT: 64, Prefix: 16}
	for bin := range rows {
		ofdm.Subcarriers = append(ofdm.Subcarriers, bin-rows/2)
	}
	for _, s := range []struct {
		name                          string
		antennas                      int
		waveform                      waveform.Waveform
		neighbour                     float64
		isBlind, isSynced, isPerRadio bool
	}{
		{name: "plain-no-window", antennas: 64, isBlind: true},
		{name: "plain", antennas: 64},
		{name: "pulses", antennas: 16, waveform: pulses},
		{name: "ofdm", antennas: 16, waveform: ofdm},
		{name: "pulses", antennas: 64, waveform: pulses},
		{name: "ofdm", antennas: 64, waveform: ofdm},
		{name: "pulses-int16-per-antenna", antennas: 64, waveform: pulses, isPerRadio: true},
		{name: "pulses-beacon", antennas: 64, waveform: pulses, isSynced: true},
		{name: "pulses-neighbour", antennas: 64, waveform: pulses, neighbour: 30},
		{name: "plain-neighbour", antennas: 1024, neighbour: 30},
	} {
		b.Run(fmt.Sprint(s.name, "/M=", s.antennas), func(b *testing.B) {
			w := s.waveform
			c := simulate.Config{
				Scene:    scene.Scene{Length: rows, Devices: 300, Antennas: s.antennas, Active: 6, MaxSNR: 20},
				Waveform: w, Frames: int64(2048 / s.antennas), Guard: window + 40, SampleRate: 1e6, NoisePower: 1e-5, Seed: 1,
				Pilots: scene.QPSKPilots(rows, 300, scene.Random(1, 0)),
			}
			c.Neighbour = s.neighbour
			if s.isSynced {
				c.Beacon, c.BeaconDB = simulate.Beacon(w, 63), 20
			}
			source := kit.Must(simulate.New(c))
			config := frame.Config{
				Period: int64(source.Layout.Period), Offset: int64(source.Layout.Pilot), Beacon: c.Beacon, Pilots: c.Pilots,
				SamplesPerSymbol: w.SamplesPerSymbol, Rolloff: w.Rolloff, FFT: w.FFT, CyclicPrefix: w.Prefix, Subcarriers: w.Subcarriers,
			}
			if !s.isBlind {
				config.NoiseStart, config.NoiseLength = config.Period-config.Offset-window, window
			}
			format, perPlane := sample.Float32, s.antennas
			if s.isPerRadio {
				format, perPlane = sample.Format{Kind: 'i', Bits: 16}, 1
			}
			framer := kit.Must(frame.New(record(b, source, format, perPlane), rows, config))
			var block frame.Block
			for b.Loop() {
				if err := framer.Next(b.Context(), &block); err != nil || block.Status != frame.OK {
					b.Fatal(err, block.Reason)
				}
			}
		})
	}
}
