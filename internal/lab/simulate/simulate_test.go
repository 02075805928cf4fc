package simulate_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

const length = 16

var (
	// alone is one device, so strong that the noise does not count.
	alone = scene.Scene{Antennas: 2, Active: 1, MinSNR: 100, MaxSNR: 100}
	ofdm  = waveform.Waveform{FFT: 32, Prefix: 8, Subcarriers: []int{-8, -7, -6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6, 7, 8}}
	rrc   = waveform.Waveform{SamplesPerSymbol: 4, Rolloff: 1}
)

// made is a frame: its samples, antenna by antenna, and its truth.
type made struct {
	simulate.Truth
	at     [][]complex128
	pilots *mat.CDense
}

func (m made) symbol(i int) complex128 { return m.pilots.At(i, m.Senders[0].ID) }

func complete(c simulate.Config) simulate.Config {
	c.Length, c.Devices, c.SampleRate, c.NoisePower, c.Seed = length, 20, 1e6, 1, 1
	c.Pilots = scene.QPSKPilots(c.Length, c.Devices, scene.Random(1, 0))
	return c
}

func frames(t *testing.T, c simulate.Config, count int) (all []made) {
	source := kit.Must(simulate.New(complete(c)))
	source.OnFrame = func(truth simulate.Truth) error {
		all = append(all, made{Truth: truth, at: make([][]complex128, c.Antennas), pilots: source.Pilots})
		return nil
	}
	for f := range count {
		run := kit.Must(source.Read(t.Context()))
		samples := make([]complex64, run.Count*c.Antennas)
		kit.Check(t, run.Decode(samples, 0))
		for i, x := range samples {
			all[f].at[i%c.Antennas] = append(all[f].at[i%c.Antennas], complex128(x))
		}
	}
	return all
}

func power(samples []complex128) float64 {
	return math.Pow(cmplxs.Norm(samples, 2), 2) / float64(len(samples))
}

func near(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if !(math.Abs(got-want) <= share*math.Abs(want)) {
		t.Errorf("%s is %.4g, want %.4g", what, got, want)
	}
}

// Each waveform has a formula in continuous time, which is sampled here path by path.
func TestPathsArriveAsTheWaveformsFormulaSays(t *testing.T) {
	for name, c := range map[string]struct {
		waveform.Waveform
		first, count int
		shape        func(symbol int, at float64) complex128
	}{
		"plain": {count: length + 3, shape: func(symbol int, at float64) complex128 {
			x := math.Pi * (at - float64(symbol))
			return complex(math.Sin(x)/x, 0)
		}},
		"pulses": {rrc, 0, 4*length + 64, func(symbol int, at float64) complex128 {
			x := (at-32)/4 - float64(symbol)
			return complex(2*math.Cos(2*math.Pi*x)/(math.Pi*(1-16*x*x)), 0)
		}},
		"ofdm": {ofdm, 8, 32, func(symbol int, at float64) complex128 {
			return cmplx.Rect(1/math.Sqrt(32), 2*math.Pi*float64(ofdm.Subcarriers[symbol])*(at-8)/32)
		}},
	} {
		air := simulate.Air{EarliestDelay: 0.5, LatestDelay: 1.5, Echoes: 0.3}
		for _, f := range frames(t, simulate.Config{Scene: alone, Waveform: c.Waveform, Air: air}, 5) {
			want := make([]complex128, c.count)
			for _, path := range f.Senders[0].Paths {
				for n := range want {
					for i := range length {
						want[n] += path.Channel[1] * f.symbol(i) * c.shape(i, float64(c.first+n)-path.DelaySamples)
					}
				}
			}
			miss := cmplxs.Distance(want, f.at[1][c.first:][:c.count], 2) / cmplxs.Norm(want, 2)
			if paths := len(f.Senders[0].Paths); !(miss < 0.04) || paths != 8 {
				t.Errorf("%s: %d paths differ from the formula by %.3f", name, paths, miss)
			}
		}
	}
}

// The spreads are those that the specifications state beside their tables.
func TestProfilesHaveTheirDelaySpreads(t *testing.T) {
	for name, want := range map[string]float64{
		"epa": 43, "EVA": 357, "etu": 991, "tdl-a": 300, "tdl-b": 300, "tdl-c": 300, "tdl-d": 300, "tdl-e": 300,
	} {
		spread := 0.0
		if strings.HasPrefix(name, "tdl") {
			spread = 300e-9
		}
		var total, mean, square float64
		for _, tap := range kit.Must(simulate.Profile(name, spread, 1e9)) {
			share := tap.Scattered + tap.Direct
			total += share
			mean += share * tap.DelaySamples
			square += share * tap.DelaySamples * tap.DelaySamples
		}
		near(t, name+"'s power", total, 1, 1e-9)
		near(t, name+"'s spread in ns", math.Sqrt(square-mean*mean), want, 0.01)
	}
}

func TestPathsShareTheDevicesPower(t *testing.T) {
	cell := scene.Scene{Antennas: 64, Active: 1, MinSNR: 10, MaxSNR: 10}
	for _, air := range []simulate.Air{{Echoes: 0.2}, {Taps: kit.Must(simulate.Profile("tdl-d", 0, 1e6))}} {
		total := 0.0
		for _, f := range frames(t, simulate.Config{Scene: cell, Air: air}, 20) {
			sender := f.Senders[0]
			for _, path := range sender.Paths {
				total += power(path.Channel) / 20
				if power(path.Channel) > power(sender.Channel) {
					t.Fatal("the truth's channel is not the strongest path's")
				}
			}
		}
		near(t, "the paths' power", total, 10, 0.05)
	}
}

func TestTransmittersHaveTheAskedFlaws(t *testing.T) {
	flawed := func(flaws simulate.Transmitters, count int) []made {
		return frames(t, simulate.Config{Scene: alone, Transmitters: flaws}, count)
	}
	ratio := func(f made, i int) complex128 { return f.at[0][i] / f.Senders[0].Channel[0] / f.symbol(i) }

	near(t, "the image's amplitude", cmplx.Abs(ratio(flawed(simulate.Transmitters{Image: 0.01}, 1)[0], 3)-1), 0.1, 0.01)

	drift := 0.0
	for _, f := range flawed(simulate.Transmitters{PhaseNoise: 10}, 500) {
		drift += math.Pow(cmplx.Phase(ratio(f, length-1))*180/math.Pi, 2) / 500
	}
	near(t, "the phase's drift", math.Sqrt(drift), 10*math.Sqrt(15.0/16), 0.1)

	var delays []float64
	for _, f := range flawed(simulate.Transmitters{TimingError: 0.1}, 200) {
		delays = append(delays, f.Senders[0].DelaySamples)
	}
	near(t, "the earliest device", slices.Min(delays), -0.1, 0.1)
	near(t, "the latest device", slices.Max(delays), 0.1, 0.1)

	// OFDM's mean power is a half here, and so is the saturation.
	linear := frames(t, simulate.Config{Scene: alone, Waveform: ofdm}, 1)[0]
	driven := frames(t, simulate.Config{Scene: alone, Waveform: ofdm, Transmitters: simulate.Transmitters{Saturation: 1}}, 1)[0]
	want := slices.Clone(linear.at[0])
	for i, x := range want {
		drive := cmplx.Abs(x/linear.Senders[0].Channel[0]) / math.Sqrt(0.5)
		want[i] /= complex(math.Pow(1+math.Pow(drive, 4), 0.25), 0)
	}
	cmplxs.ScaleReal(math.Sqrt(power(linear.at[0])/power(want)), want)
	if miss := cmplxs.Distance(want, driven.at[0], 2) / cmplxs.Norm(want, 2); miss > 1e-3 {
		t.Errorf("the amplifier differs from Rapp's by %v", miss)
	}
}

func TestAnOffsetTurnsOnThroughThePayloadOfTheComposer(t *testing.T) {
	cell := alone
	cell.MaxCFO = 0.01
	ones := func(_ *rand.Rand, _ int64, _, count int) simulate.Payload {
		return simulate.Payload{Symbols: slices.Repeat([]complex128{1}, count)}
	}
	f := frames(t, simulate.Config{Scene: cell, Guard: 10, Payload: 20, Compose: ones}, 1)[0]
	want := f.Senders[0].Channel[0] * cmplx.Rect(1, 2*math.Pi*f.Senders[0].CFO*45)
	if got := f.at[0][45]; cmplx.Abs(got/want-1) > 1e-3 {
		t.Errorf("the last symbol is %v, want %v", got, want)
	}
}

func TestInterferenceHasItsLevelTimeAndPlace(t *testing.T) {
	with := func(i simulate.Interference) []made {
		return frames(t, simulate.Config{Scene: scene.Scene{Antennas: 8}, Guard: 48, Interference: i}, 200)
	}
	// level is the mean power of some samples in every second frame.
	level := func(all []made, firstFrame, from, to int) (mean float64) {
		for f := firstFrame; f < len(all); f += 2 {
			for _, samples := range all[f].at {
				mean += power(samples[from:to]) / 800
			}
		}
		return mean
	}
	pausing := with(simulate.Interference{Neighbour: 30, PauseEvery: 1})
	near(t, "a pause", level(pausing, 0, 0, 64), 1, 0.05)
	near(t, "a neighbour", level(pausing, 1, 0, 64), 31, 0.05)
	bursts := with(simulate.Interference{PilotBursts: 30})
	near(t, "a pilot under a burst", level(bursts, 0, 0, length), 31, 0.15)
	near(t, "its guard", level(bursts, 0, length, 64), 1, 0.05)
	near(t, "the next pilot", level(bursts, 1, 0, length), 1, 0.05)
	near(t, "impulses", level(with(simulate.Interference{Impulses: 0.05}), 0, 0, 64), 51, 0.2)

	tone := with(simulate.Interference{Tone: 1e8, ToneFrequency: -0.2, MoveEvery: 2})
	near(t, "a tone", level(tone, 0, 0, 64), 1e8, 0.01)
	turnInto := func(f int) float64 {
		return cmplx.Abs(tone[f].at[0][0]/tone[f-1].at[0][63] - cmplx.Rect(1, -0.4*math.Pi))
	}
	if turnInto(1) > 0.01 || turnInto(2) < 0.1 {
		t.Errorf("the tone should go on into frame 1, and jump into frame 2: %v, %v", turnInto(1), turnInto(2))
	}
}

func TestABadAntennaLeavesTheOthersAsTheyWere(t *testing.T) {
	c := simulate.Config{Scene: scene.Scene{Antennas: 4, Active: 2}, Guard: 2000}
	good := frames(t, c, 2)
	c.Impairments = simulate.Impairments{Noisy: []int{0}, Late: []int{1}, Mirrored: []int{2}}
	bad := frames(t, c, 2)[1]
	near(t, "the noisy antenna's power", power(bad.at[0][length:]), 100, 0.1)
	if bad.at[1][0] != good[0].at[1][2015] || !slices.Equal(bad.at[1][1:], good[1].at[1][:2015]) {
		t.Error("antenna 1 is not a sample late")
	}
	if bad.at[2][5] != 1i*cmplx.Conj(good[1].at[2][5]) || !slices.Equal(bad.at[3], good[1].at[3]) {
		t.Error("antenna 2 is not mirrored, or antenna 3 has changed")
	}
}

func TestWhatCannotBeMadeIsRefused(t *testing.T) {
	for words, c := range map[string]simulate.Config{
		"8 samples of the cyclic prefix": {Waveform: ofdm, Air: simulate.Air{LatestDelay: 4, Echoes: 1}},
		"to 64 symbols":                  {Air: simulate.Air{LatestDelay: 1e300}},
		"rising range":                   {Air: simulate.Air{EarliestDelay: 2, LatestDelay: 1}},
		"iq-image":                       {Transmitters: simulate.Transmitters{Image: 2}},
		"impulses":                       {Interference: simulate.Interference{Impulses: 2}},
		"antenna 2":                      {Impairments: simulate.Impairments{Late: []int{2}}},
	} {
		c.Scene = alone
		_, err := simulate.New(complete(c))
		kit.Refused(t, err, words)
	}
	_, err := simulate.Profile("eva", 1e-7, 1e6)
	kit.Refused(t, err, "fixed delays")
}
