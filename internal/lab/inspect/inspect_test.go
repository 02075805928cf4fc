package inspect_test

import (
	"context"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/inspect"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

const length, antennas = 24, 8

var (
	pulses = waveform.Waveform{SamplesPerSymbol: 4, Rolloff: 0.5}
	ofdm   = waveform.Waveform{FFT: 48, Prefix: 12, Subcarriers: []int{
		-12, -11, -10, -9, -8, -7, -6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12,
	}}
)

// capture is a simulation's samples, which a test may change before it reads them in some format.
type capture struct {
	*simulate.Source
	samples []complex64
}

// record fills in what a Config leaves open.
func record(t *testing.T, c simulate.Config) *capture {
	kit.SkipIfShort(t, "many frames")
	c.Length, c.Antennas, c.SampleRate, c.NoisePower, c.Seed = length, antennas, 1e6, 1e-4, 3
	if c.Devices == 0 {
		c.Devices, c.Active, c.MinSNR, c.MaxSNR = 60, 3, 0, 15
	}
	if c.Frames == 0 {
		c.Frames = 30
	}
	if c.Pilots == nil {
		c.Pilots = scene.QPSKPilots(length, c.Devices, scene.Random(1, 0))
	}
	recorded := &capture{Source: kit.Must(simulate.New(c))}
	for range c.Frames {
		run := kit.Must(recorded.Read(t.Context()))
		samples := make([]complex64, run.Count*antennas)
		kit.Check(t, run.Decode(samples, 0))
		recorded.samples = append(recorded.samples, samples...)
	}
	return recorded
}

// bytesSource gives its data in runs of a thousand instants.
type bytesSource struct {
	ingest.Plane
	next int64
}

func (b *bytesSource) instantSize() int { return b.Antennas * kit.Must(sample.Parse(b.Format)).Size() }

func (b *bytesSource) Info() ingest.Info {
	return ingest.Info{Antennas: b.Antennas, Samples: int64(len(b.Data) / b.instantSize())}
}

func (*bytesSource) Close() error { return nil }

func (b *bytesSource) Read(context.Context) (ingest.Run, error) {
	plane := b.Plane
	plane.Data = b.Data[int(b.next)*b.instantSize():]
	run := ingest.Run{Index: b.next, Count: min(len(plane.Data)/b.instantSize(), 1000), Planes: []ingest.Plane{plane}}
	if b.next += int64(run.Count); run.Count == 0 {
		return run, io.EOF
	}
	return run, nil
}

func (c *capture) surveyAs(t *testing.T, written, read string, claimed int) *inspect.Survey {
	data, _ := kit.Must(sample.Parse(written)).Append(nil, c.samples)
	return kit.Must(inspect.Take(t.Context(), &bytesSource{Plane: ingest.Plane{Format: read, Antennas: claimed, Data: data}}, nil))
}

func (c *capture) search(t *testing.T, pilots *mat.CDense) (*inspect.Survey, *inspect.Framing) {
	survey := c.surveyAs(t, "fc32", "fc32", antennas)
	return survey, kit.Must(survey.Search(t.Context(), inspect.Query{Pilots: pilots, Waveform: c.Waveform}))
}

func (c *capture) find(t *testing.T) (*inspect.Survey, *inspect.Framing) {
	t.Helper()
	survey, found := c.search(t, c.Pilots)
	if found == nil || found.Period != c.Layout.Period {
		t.Fatalf("found %+v, want a period of %d", found, c.Layout.Period)
	}
	return survey, found
}

func TestCleanFramesAreFoundExactlyAndNeedNoFlags(t *testing.T) {
	for name, c := range map[string]simulate.Config{
		"plain":        {Lead: 41, Guard: 40, Payload: 30, Impairments: simulate.Impairments{DC: 3, GainSpreadDB: 6, Dead: []int{2}}},
		"back to back": {Lead: 7},
		"no guard":     {Lead: 7, Payload: 50},
		"cheap pulses": {Waveform: pulses, Lead: 9, Guard: 70, Transmitters: simulate.Cheap()},
		"ofdm":         {Waveform: ofdm, Lead: 5, Guard: 70, Payload: 48},
		"beacon":       {Beacon: simulate.Beacon(waveform.Waveform{}, 40), BeaconDB: 10, Guard: 100},
		"long period":  {Lead: 8000, Guard: 20_000, Frames: 6},
		"zadoff-chu":   {Guard: 40, Pilots: kit.Must(scene.Pilots("zadoff-chu", length, 60, nil))},
	} {
		t.Run(name, func(t *testing.T) {
			recorded := record(t, c)
			survey, f := recorded.find(t)
			if f.Offset != c.Lead+recorded.Layout.Pilot || f.MaxDelay != 0 || f.MaxCFO != 0 || math.Abs(f.Devices-3) > 0.5 {
				t.Errorf("offset %d, %+v", f.Offset, f.Spread)
			}
			if (c.Guard > 0) != (f.QuietLength > 0) || f.QuietLength < min(c.Guard, 512)*3/4 {
				t.Errorf("the silence is %s, and the guard %d samples", f.NoiseWindow(), c.Guard)
			}
			if said := slices.Concat(survey.Doubts(f), survey.Interference(f).Describe(0)); len(said) > 0 {
				t.Error(said)
			}
		})
	}
}

func TestOtherPilotsAndNoiseFitNothing(t *testing.T) {
	beacon := simulate.Beacon(waveform.Waveform{}, 63)
	for _, c := range []simulate.Config{
		{Scene: scene.Scene{Devices: 60}, Guard: 40},
		{Scene: scene.Scene{Devices: 60, Active: 1, MinSNR: 30, MaxSNR: 30}, Guard: 20, Payload: 30, Beacon: beacon, BeaconDB: 30},
		{Guard: 40, Interference: simulate.Interference{Tone: 100, Impulses: 0.01}},
	} {
		if _, f := record(t, c).search(t, scene.QPSKPilots(length, 60, scene.Random(2, 0))); f != nil {
			t.Errorf("found period %d and offset %d", f.Period, f.Offset)
		}
	}
}

func TestDelaysAndOffsetsAreCovered(t *testing.T) {
	for name, c := range map[string]struct {
		waveform.Waveform
		simulate.Air
		cycles float64 // over the pilot
	}{
		"plain":         {Air: simulate.Air{LatestDelay: 1}},
		"half a symbol": {Air: simulate.Air{EarliestDelay: 0.5, LatestDelay: 0.5}},
		"offsets":       {cycles: 1.2},
		"pulses":        {pulses, simulate.Air{LatestDelay: 2}, 0.3},
		"ofdm":          {ofdm, simulate.Air{LatestDelay: 6}, 0.1},
	} {
		t.Run(name, func(t *testing.T) {
			config := simulate.Config{Waveform: c.Waveform, Air: c.Air, Transmitters: simulate.Cheap(), Lead: 20, Guard: 60}
			config.TimingError = 0
			config.MaxCFO = c.cycles * float64(c.Length(1)) / float64(c.Length(length))
			recorded := record(t, config)
			_, f := recorded.find(t)

			unit := float64(max(c.SamplesPerSymbol, 1))
			first := float64(f.Offset-20-recorded.Layout.Pilot) / unit
			if first > c.EarliestDelay || first+f.MaxDelay < c.LatestDelay || f.MaxDelay > 1.3*c.LatestDelay+1 {
				t.Errorf("delays from %v to %v are covered", first, first+f.MaxDelay)
			}
			if want := recorded.OffsetBound(); f.MaxCFO < want || f.MaxCFO > 1.6*want {
				t.Errorf("offsets to %v are covered, want %v", f.MaxCFO, want)
			}
		})
	}
}

func TestDevicesThatAreAllFarOffFrequencyAreFound(t *testing.T) {
	recorded := record(t, simulate.Config{Guard: 40, Shift: 2.0 / length})
	if _, f := recorded.find(t); math.Abs(f.HighestCFO*length-2) > 0.05 || f.MaxCFO*length < 2 {
		t.Errorf("%+v", f.Spread)
	}
}

func TestInterferenceIsMeasuredAndHidesNoFrames(t *testing.T) {
	for _, want := range []simulate.Interference{
		{Tone: 30, ToneFrequency: -0.21},
		{Neighbour: 30},
		{Neighbour: 30, PauseEvery: 10, MoveEvery: 20},
		{Tone: 100, ToneFrequency: 0.3, Neighbour: 100, Impulses: 0.002},
		{Impulses: 0.02},
		{PilotBursts: 30},
	} {
		survey, f := record(t, simulate.Config{Guard: 64, Payload: 20, Frames: 60, Interference: want}).find(t)
		got := survey.Interference(f)
		isNear := func(got, want float64) bool { return got >= want/1.6 && got <= want*1.6 }
		tone := inspect.Tone{}
		if len(got.Tones) > 0 {
			tone = got.Tones[0]
		}
		share := 0.0
		if want.Neighbour > 0 {
			share = 1 / float64(1+min(want.PauseEvery, 1))
		}
		isToneRight := len(got.Tones) <= 1 && isNear(tone.Level, want.Tone) && math.Abs(tone.Frequency-want.ToneFrequency) < 0.002
		isWidebandRight := isNear(got.Wideband, want.Neighbour) && math.Abs(got.WidebandShare-share) < 0.05
		if !isToneRight || !isWidebandRight || want.Neighbour == 0 && !isNear(got.Impulses, want.Impulses) || f.MaxDelay != 0 {
			t.Errorf("%+v was measured as %+v, with %+v", want, got, f.Spread)
		}
	}
}

func TestASlipIsPlacedAndSized(t *testing.T) {
	for _, c := range []struct {
		simulate.Config
		lost int
	}{
		{simulate.Config{Period: 100, Frames: 100}, 1},
		{simulate.Config{Period: 100, Frames: 100, Air: simulate.Air{LatestDelay: 2}}, 37},
		{simulate.Config{Period: 12_000, Frames: 110}, 364}, // past the start that is kept whole
	} {
		recorded := record(t, c.Config)
		at := c.Period*int(c.Frames)*85/100 + 50
		recorded.samples = slices.Delete(recorded.samples, at*antennas, (at+c.lost)*antennas)
		survey, f := recorded.find(t)
		if len(f.Slips) != 1 || f.MaxDelay > 3 || !strings.Contains(survey.Doubts(f)[0], "lost without a mark") {
			t.Fatalf("%+v, %+v", f.Slips, f.Spread)
		}
		slip := f.Slips[0]
		if math.Abs(float64(slip.Shift)+float64(c.lost)) > c.LatestDelay || slip.Earliest > int64(at) || slip.Latest < int64(at) {
			t.Errorf("%d samples were lost at %d, and not %+v", c.lost, at, slip)
		}
	}
}

func TestADriftingClockIsNotCalledLoss(t *testing.T) {
	c := simulate.Config{Waveform: pulses, Period: 200, Frames: 250, Impairments: simulate.Impairments{ClockPPM: 300}}
	survey, f := record(t, c).find(t)
	if doubts := survey.Doubts(f); len(doubts) != 1 || !regexp.MustCompile(`drifts by about \+[23]\d\d ppm`).MatchString(doubts[0]) {
		t.Error(doubts)
	}
}

func TestMisreadBytesAreNamedAndGoodOnesAreNot(t *testing.T) {
	recorded := record(t, simulate.Config{Guard: 40})
	for _, c := range []struct {
		written, read string
		claimed       int
		words         string
	}{
		{"cf32_le", "cf32_le", antennas, ""},
		{"ci16_be", "ci16_be", antennas, ""},
		{"cu16_le", "cu16_le", antennas, ""},
		{"cf32_be", "cf32_le", antennas, "byte order is wrong"},
		{"cf64_le", "cf64_be", antennas, "give --format cf64_le"},
		{"ci16_be", "ci16_le", antennas, "give --format ci16_be"},
		{"ci32_le", "ci32_be", antennas, "give --format ci32_le"},
		{"cf32_le", "ci16_le", antennas, "try --format cf32_le"},
		{"ci16_le", "cf32_le", antennas, "try --format sc16"},
		{"cf64_le", "cf64_le", antennas, ""},
		{"cf64_le", "cf32_le", antennas, "try --format cf64_le"},
		{"cf32_le", "cf64_le", antennas, "try --format cf32_le"},
		{"ci16_le", "cf64_le", antennas, "try --format sc16, sc8 or cu8,"},
		{"cf32_le", "cf32_le", 1, "try --antennas 8"},
		{"cf32_le", "cf32_le", 7, "try --antennas 8"},
		{"cf32_le", "cf32_le", 16, "try --antennas 8"},
	} {
		said := strings.Join(recorded.surveyAs(t, c.written, c.read, c.claimed).Doubts(nil), "\n")
		if !strings.Contains(said, c.words) || c.words == "" && said != "" {
			t.Errorf("%+v: %q", c, said)
		}
	}
	// An 8-bit converter's values in the top of 16 bits are smaller when swapped, and still right.
	for i, x := range recorded.samples {
		recorded.samples[i] = complex(float32(math.Round(float64(real(x))*512)/128), float32(math.Round(float64(imag(x))*512)/128))
	}
	if said := recorded.surveyAs(t, "sc16", "sc16", antennas).Doubts(nil); len(said) > 0 {
		t.Error(said)
	}
}

func TestAnyShortInputIsSurveyedSearchedAndDrawn(t *testing.T) {
	whole := record(t, simulate.Config{Guard: 40})
	for _, instants := range []int{1, length, 70} {
		short := &capture{Source: whole.Source, samples: whole.samples[:instants*antennas]}
		for range 2 {
			survey, f := short.search(t, short.Pilots)
			if _, err := survey.Picture(f); err != nil || f != nil || survey.Samples != int64(instants) || survey.Interference(f).Wideband > 0 {
				t.Errorf("%d instants: %v, %v", instants, f, err)
			}
			short.samples = make([]complex64, instants*antennas)
		}
	}
}

func TestACellOfVeryManyDevicesIsFound(t *testing.T) {
	cell := scene.Scene{Devices: 66_000, Active: 2, MinSNR: 10, MaxSNR: 15}
	if _, f := record(t, simulate.Config{Scene: cell, Lead: 13, Period: 200, Frames: 12}).find(t); f.Offset != 13 || f.MaxDelay != 0 {
		t.Errorf("offset %d, %+v", f.Offset, f.Spread)
	}
}

// The silence before a burst of frames, and any long period that hits two of its pilots, must not pass for the framing.
func TestAShortBurstOfFramesIsFound(t *testing.T) {
	recorded := record(t, simulate.Config{Waveform: ofdm, Lead: 400, Frames: 40})
	recorded.samples = append(recorded.samples, recorded.samples[:300*antennas]...)
	if _, f := recorded.find(t); f.Offset != 400%f.Period {
		t.Errorf("offset %d", f.Offset)
	}
}
