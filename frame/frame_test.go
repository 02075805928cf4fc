package frame_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

type script struct {
	antennas int
	runs     []ingest.Run
}

func (s *script) Info() ingest.Info { return ingest.Info{Antennas: s.antennas} }

func (s *script) Close() error { return nil }

func (s *script) Read(context.Context) (run ingest.Run, err error) {
	if len(s.runs) == 0 {
		return run, io.EOF
	}
	run, s.runs = s.runs[0], s.runs[1:]
	return run, nil
}

func blocks(t *testing.T, source ingest.Source, rows int, c frame.Config) (all []frame.Block) {
	t.Helper()
	for framer := kit.Must(frame.New(source, rows, c)); ; {
		var b frame.Block
		err := framer.Next(t.Context(), &b)
		if errors.Is(err, io.EOF) {
			return all
		}
		kit.Check(t, err)
		all = append(all, b)
	}
}

// counting is one antenna whose samples are their indices.
func counting(from, to int64) ingest.Run {
	var samples []complex64
	for i := from; i < to; i++ {
		samples = append(samples, complex(float32(i), 0))
	}
	return ingest.NewRun(from, 1, samples)
}

func TestPeriodicTiming(t *testing.T) {
	restarted, pinned := counting(24, 45), counting(0, 30)
	restarted.Restart, pinned.Clock, pinned.HasClock = true, 1006, true
	for want, runs := range map[string][]ingest.Run{
		"0@2 1@12 2@22":                 {counting(0, 3), counting(3, 4), counting(4, 35)},
		"0@2 1@12 lost1 3@32":           {counting(0, 7), counting(11, 23), counting(24, 36)},
		"0@2 lost100000 100001@1000012": {counting(0, 10), counting(1_000_003, 1_000_020)},
		"0@2 1@12 lost1 3@26 4@36":      {counting(0, 24), restarted},
		"0@2 lost2":                     {counting(0, 10), {Index: 23}},
		"0@6 1@16 2@26":                 {pinned},
	} {
		var got []string
		for _, b := range blocks(t, &script{1, runs}, 4, frame.Config{Period: 10, Offset: 2, NoisePower: 1, PinToClock: runs[0].HasClock}) {
			if b.Status != frame.OK {
				got = append(got, fmt.Sprint(b.Status, b.Frames))
				continue
			}
			got = append(got, fmt.Sprint(b.Frame, "@", b.Sample))
			if real(b.Samples[0]) != float32(b.Sample) || real(b.Samples[3]) != float32(b.Sample+3) {
				t.Errorf("frame %d holds %v", b.Frame, b.Samples)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

func array(c simulate.Config) (*simulate.Source, *[]simulate.Truth) {
	c.Length, c.Devices, c.SampleRate, c.NoisePower, c.Seed = 16, 20, 1e5, 1, 1
	c.Pilots = scene.QPSKPilots(c.Length, c.Devices, scene.Random(1, 0))
	source, truths := kit.Must(simulate.New(c)), &[]simulate.Truth{}
	source.OnFrame = func(truth simulate.Truth) error { *truths = append(*truths, truth); return nil }
	return source, truths
}

// fit is how much of antenna 0's block lies along the one pilot that was sent.
func fit(source *simulate.Source, b frame.Block, truth simulate.Truth) float64 {
	var along complex128
	energy := 0.0
	for i := range source.Length {
		x := complex128(b.Samples[i*source.Antennas])
		along, energy = along+x*cmplx.Conj(source.Pilots.At(i, truth.Senders[0].ID)), energy+real(x*cmplx.Conj(x))
	}
	return real(along*cmplx.Conj(along)) / energy / float64(source.Length)
}

func TestBeaconFollowsDriftSlipsAndGapsInEveryWaveform(t *testing.T) {
	for _, w := range []waveform.Waveform{
		{}, {SamplesPerSymbol: 2, Rolloff: 0.35}, {FFT: 16, Prefix: 4, Subcarriers: []int{-5, -4, -3, -2, -1, 1, 2, 3, 4, 5}},
	} {
		c := simulate.Config{
			Scene: scene.Scene{Antennas: 4, Active: 1, MinSNR: 50, MaxSNR: 50}, Waveform: w,
			Frames: 150, Lead: 777, Guard: 20, Payload: 60, Shift: 0.03,
			Beacon: simulate.Beacon(w, 50), BeaconDB: 45, Impairments: simulate.Impairments{Slips: 0.03, Gaps: 0.03},
		}
		if w.IsFiltered() {
			c.ClockPPM = 150
		}
		source, truths := array(c)
		next, good := int64(0), 0
		for _, b := range blocks(t, source, 16, frame.Config{
			Period: int64(source.Layout.Period), Offset: int64(source.Layout.Pilot), Beacon: c.Beacon, NoisePower: 1, Shift: c.Shift,
			SamplesPerSymbol: w.SamplesPerSymbol, Rolloff: w.Rolloff, FFT: w.FFT, CyclicPrefix: w.Prefix, Subcarriers: w.Subcarriers,
		}) {
			if b.Frame != next {
				t.Fatalf("frame %d follows %d", b.Frame, next-1)
			} else if next += b.Frames; b.Status != frame.OK {
				continue
			}
			at := slices.IndexFunc(*truths, func(truth simulate.Truth) bool { return max(truth.Sample-b.Sample, b.Sample-truth.Sample) <= 1 })
			if good++; at < 0 || fit(source, b, (*truths)[at]) < 0.97 {
				t.Fatalf("%+v: frame %d at %d is not a pilot", w, b.Frame, b.Sample)
			}
		}
		if good < 135 {
			t.Errorf("%+v: only %d of 150 frames", w, good)
		}
	}
}

func TestNoiseAndOtherSignalsNeverLock(t *testing.T) {
	for _, active := range []int{0, 1, 5} {
		source, _ := array(simulate.Config{
			Scene: scene.Scene{Antennas: 16, Active: active, MinSNR: 20, MaxSNR: 20}, Frames: 200, Payload: 150,
			Impairments: simulate.Impairments{DC: 5},
		})
		if all := blocks(t, source, 16, frame.Config{Period: 166, Beacon: simulate.Beacon(waveform.Waveform{}, 63)}); len(all) != 0 {
			t.Errorf("%d devices and no beacon gave %d frames", active, len(all))
		}
	}
}

func TestWindowLearnsEachAntennaThroughBurstsAndDrift(t *testing.T) {
	source, _ := array(simulate.Config{Scene: scene.Scene{Antennas: 16}, Frames: 600, Guard: 40, Impairments: simulate.Impairments{
		DC: 10, NoiseDriftDB: 10, Bursts: 0.2, Dead: []int{1}, Stuck: []int{2}, Clipping: []int{3},
	}})
	for _, b := range blocks(t, source, 16, frame.Config{Period: 56, NoiseStart: 16, NoiseLength: 40})[50:] {
		want, energy := math.Pow(10, float64(b.Frame)/1000), 0.0
		for _, x := range b.Samples {
			energy += float64(real(x)*real(x)+imag(x)*imag(x)) / (16 * 13)
		}
		areNamed := len(b.Faults) == 3 && b.Faults[0] == frame.Fault{Antenna: 1, Condition: "dead"} && b.Faults[1].Condition == "stuck"
		if !areNamed || slices.Max(b.Noise[1:4]) != 0 ||
			slices.Max(b.Noise) > 1.25*want || slices.Min(b.Noise[4:]) < 0.8*want || energy > 1.4*want {
			t.Fatalf("frame %d: faults %v, noise %.2f, energy %.2f; want %.2f", b.Frame, b.Faults, b.Noise, energy, want)
		}
	}
}

func TestClippingIsNamedOnlyWhereItIs(t *testing.T) {
	source, _ := array(simulate.Config{
		Scene: scene.Scene{Antennas: 8, Active: 3, MaxSNR: 10}, Frames: 300, Impairments: simulate.Impairments{Clipping: []int{3}},
	})
	for _, b := range blocks(t, source, 16, frame.Config{}) {
		if !slices.Equal(b.Faults, []frame.Fault{{Antenna: 3, Condition: "clipping"}}) {
			t.Fatalf("frame %d: %v", b.Frame, b.Faults)
		}
	}
}
