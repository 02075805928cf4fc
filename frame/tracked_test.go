package frame_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

const trackedLength, trackedDevices = 29, 21

var (
	threeSamplePulses = waveform.Waveform{SamplesPerSymbol: 3, Rolloff: 0.35}
	tenSubcarriers    = waveform.Waveform{FFT: 24, Prefix: 7, Subcarriers: []int{-5, -4, -3, -2, -1, 1, 2, 3, 4, 5}}
)

// aired is a simulated capture, with the framing that tracks it from no known offset.
type aired struct {
	source  *simulate.Source
	runs    []ingest.Run
	samples []complex64 // of all runs
	truths  []simulate.Truth
	config  frame.Config
}

func air(t *testing.T, c simulate.Config) *aired {
	t.Helper()
	c.Length, c.Devices, c.SampleRate, c.NoisePower, c.Seed = trackedLength, trackedDevices, 1e5, 3e-5, 1
	c.Pilots = scene.QPSKPilots(c.Length, c.Devices, scene.Random(1, 0))
	a := &aired{source: kit.Must(simulate.New(c))}
	a.source.OnFrame = func(truth simulate.Truth) error { a.truths = append(a.truths, truth); return nil }
	for run, err := a.source.Read(t.Context()); err == nil; run, err = a.source.Read(t.Context()) {
		decoded := make([]complex64, run.Count*c.Antennas)
		kit.Check(t, run.Decode(decoded, 0))
		a.runs, a.samples = append(a.runs, ingest.NewRun(run.Index, c.Antennas, decoded)), append(a.samples, decoded...)
	}
	a.config = frame.Config{
		Track: true, Period: int64(a.source.Layout.Period), Pilots: c.Pilots, NoisePower: c.NoisePower, Shift: c.Shift,
		MaxDelay: c.DelayBound() * float64(c.Waveform.DelayUnit()), MaxCFO: c.OffsetBound(),
	}
	c.Waveform.CopyTo(&a.config)
	return a
}

func (a *aired) blocks(t *testing.T) []frame.Block {
	t.Helper()
	all := blocks(t, &script{a.source.Antennas, a.runs}, trackedLength, a.config)
	next := int64(0)
	for _, b := range all {
		if b.Frame != next {
			t.Fatalf("frame %d follows %d", b.Frame, next-1)
		}
		next += b.Frames
	}
	return all
}

// cutEvery offers the same samples in runs of one size.
func (a *aired) cutEvery(instants int) {
	a.runs = nil
	for part := range slices.Chunk(a.samples, instants*a.source.Antennas) {
		a.runs = append(a.runs, ingest.NewRun(int64(len(a.runs)*instants), a.source.Antennas, part))
	}
}

// served is the share of the senders whose arrival lies within the delays of an ok frame, give or take so many samples.
func (a *aired) served(all []frame.Block, slack float64) float64 {
	var starts []float64
	for _, b := range all {
		if b.Status == frame.OK {
			starts = append(starts, float64(b.Sample)+b.Lock.Late)
		}
	}
	senders, served := 0.0, 0.0
	for _, truth := range a.truths {
		for _, sender := range truth.Senders {
			senders++
			arrival := float64(truth.Sample) + sender.DelaySamples
			if at, _ := slices.BinarySearch(starts, arrival+slack); at > 0 && arrival-starts[at-1] < a.config.MaxDelay+slack {
				served++
			}
		}
	}
	return served / senders
}

func TestPilotsAreFollowedInEveryWaveform(t *testing.T) {
	sparse := scene.Scene{Antennas: 5, Activity: 0.1 / trackedDevices, MinSNR: 5, MaxSNR: 20}
	offCentre, crowd := sparse, scene.Scene{Antennas: 2, Active: 5, MinSNR: 5, MaxSNR: 20}
	offCentre.MaxCFO = 0.04
	for name, c := range map[string]simulate.Config{
		"plain": {Scene: sparse, Impairments: simulate.Impairments{ClockPPM: -50, DC: 10, Dead: []int{1}}},
		"pulses": {
			Scene: offCentre, Waveform: threeSamplePulses, Shift: 0.07, Air: simulate.Air{LatestDelay: 2},
			Impairments: simulate.Impairments{ClockPPM: 50},
		},
		"ofdm":  {Scene: sparse, Waveform: tenSubcarriers, Air: simulate.Air{LatestDelay: 3}, Impairments: simulate.Impairments{ClockPPM: -50}},
		"crowd": {Scene: crowd, Impairments: simulate.Impairments{ClockPPM: 50}},
	} {
		c.Frames, c.Lead, c.Period, c.Payload = 900, 123, 431, 20
		if testing.Short() && name != "plain" {
			continue
		}
		a := air(t, c)
		all := a.blocks(t)
		last := all[len(all)-1]
		if served := a.served(all, 1); served < 0.98 || last.Frame != c.Frames-1 || !(math.Abs(1e6*last.Lock.Drift-c.ClockPPM) < 5) {
			t.Errorf("%s: %.3f served; frame %d has %+v", name, served, last.Frame, last.Lock)
		}
		a.cutEvery(1009)
		if !reflect.DeepEqual(a.blocks(t), all) {
			t.Errorf("%s: the frames depend on how the samples are cut into runs", name)
		}
	}
}

func TestPlainSymbolsAreReadBetweenTheSamples(t *testing.T) {
	a := air(t, simulate.Config{
		Scene: scene.Scene{Antennas: 3, Active: 1, MinSNR: 40, MaxSNR: 40}, Frames: 200, Lead: 50, Period: 211,
		Impairments: simulate.Impairments{ClockPPM: 50},
	})
	mean := 0.0
	for _, b := range a.blocks(t) {
		mean += fit(a.source, b, a.truths[b.Frame]) / 200
	}
	if !(mean > 0.95) { // whole samples would give the mean of sinc² over ±½, which is 0.77
		t.Errorf("the frames fit their pilots by %.3f", mean)
	}
}

func TestPilotsAreFoundAgainAfterLoss(t *testing.T) {
	for _, cell := range []scene.Scene{{Active: 3}, {Activity: 0.2 / trackedDevices}} {
		cell.Antennas, cell.MinSNR, cell.MaxSNR = 4, 5, 20
		a := air(t, simulate.Config{
			Scene: cell, Waveform: threeSamplePulses, Frames: 400, Lead: 200, Period: 520, Payload: 20,
			Impairments: simulate.Impairments{ClockPPM: 30, Slips: 0.02},
		})
		if served := a.served(a.blocks(t), 1); served < 0.97 {
			t.Errorf("%+v: %.3f served", cell, served)
		}
	}
}

func TestALockHoldsThroughSilenceAndCountsTheFramesOfAGap(t *testing.T) {
	const frames, period, antennas, quietFrom, gapFrom, gapTo = 3000, 150, 2, 200, 1500, 2900
	a := air(t, simulate.Config{
		Scene: scene.Scene{Antennas: antennas, Active: 1, MinSNR: 15, MaxSNR: 15}, Frames: frames, Lead: 60, Period: period,
		Impairments: simulate.Impairments{ClockPPM: -45},
	})
	silence := air(t, simulate.Config{Scene: scene.Scene{Antennas: antennas}, Frames: gapFrom, Period: period})
	copy(a.samples[quietFrom*period*antennas:], silence.samples)
	a.runs = []ingest.Run{
		ingest.NewRun(0, antennas, a.samples[:gapFrom*period*antennas]), ingest.NewRun(gapTo*period, antennas, a.samples[gapTo*period*antennas:]),
	}
	ok := 0
	for _, b := range a.blocks(t) {
		if b.Status != frame.OK {
			continue
		}
		if ok++; math.Abs(float64(b.Sample-a.truths[b.Frame].Sample)) > 1 {
			t.Fatalf("frame %d is at %d, not %d", b.Frame, b.Sample, a.truths[b.Frame].Sample)
		}
	}
	if want := frames - (gapTo - gapFrom); ok != want {
		t.Errorf("%d frames are ok, not %d", ok, want)
	}
}

// looped is one device that sends the same frame again and again, as a radio that plays a file does.
func looped(t *testing.T, antennas int, seed uint64) *aired {
	t.Helper()
	c := simulate.Config{Scene: scene.Scene{Antennas: antennas}, Waveform: threeSamplePulses, Frames: 40, Period: 500}
	a := air(t, c)
	c.Active, c.MinSNR, c.MaxSNR, c.Frames, c.Payload = 1, 25, 25, 1, 80
	c.Compose = func(_ *rand.Rand, frame int64, id, count int) simulate.Payload {
		return simulate.Random(0)(scene.Random(seed, 9), frame, id, count)
	}
	once := air(t, c)
	for i := range a.samples {
		a.samples[i] += once.samples[i%len(once.samples)]
	}
	a.cutEvery(777)
	return a
}

func countOK(all []frame.Block) int {
	return len(slices.DeleteFunc(all, func(b frame.Block) bool { return b.Status != frame.OK }))
}

func TestOnlyPilotsAndBeaconsLock(t *testing.T) {
	others := scene.QPSKPilots(trackedLength, trackedDevices, scene.Random(2, 0))
	for _, active := range []int{0, 1, 6} {
		a := air(t, simulate.Config{Scene: scene.Scene{Antennas: 4, Active: active, MinSNR: 20, MaxSNR: 20}, Frames: 100, Payload: 100, Guard: 30})
		a.config.Pilots = others
		if all := a.blocks(t); len(all) != 100 || countOK(all) > 0 {
			t.Errorf("%d devices with other pilots: %d frames, or a lock", active, len(all))
		}
	}
	for seed := range uint64(2) {
		a := looped(t, 1+4*int(seed), seed)
		if ok := countOK(a.blocks(t)); ok != 40 {
			t.Errorf("a looped file gave %d ok frames", ok)
		}
		a.config.Pilots, a.config.MaxCFO = others, 0.01
		byPilots := countOK(a.blocks(t))
		a.config.Track, a.config.Beacon = false, simulate.Beacon(threeSamplePulses, 31)
		if byBeacon := countOK(a.blocks(t)); byPilots+byBeacon > 0 {
			t.Errorf("a looped payload passed for pilots in %d frames, and for a beacon in %d", byPilots, byBeacon)
		}
	}
}

func TestAPayloadThatResemblesTheBeaconDoesNotLockByRepeating(t *testing.T) {
	const length, period, frames, likeness = 64, 150, 12, 0.3 // chance gives that once in 6e9 looks, and a search takes 150
	beacon := simulate.Beacon(waveform.Waveform{}, length)
	for isRepeated, want := range map[bool]bool{true: false, false: true} {
		samples := make([]complex64, frames*period)
		for f := range frames {
			seed := uint64(f)
			if isRepeated {
				seed = 0
			}
			rest := scene.QPSKPilots(length, 1, scene.Random(seed, 5)).RawCMatrix().Data
			along := cmplxs.Dot(beacon, rest) / length
			for i, x := range beacon {
				samples[f*period+20+i] = complex64(complex(math.Sqrt(likeness/(1-likeness)), 0)*x + rest[i] - along*x)
			}
		}
		all := blocks(t, &script{1, []ingest.Run{ingest.NewRun(0, 1, samples)}}, 4, frame.Config{Period: period, Beacon: beacon, NoisePower: 1})
		if isLocked := countOK(all) > 0; isLocked != want {
			t.Errorf("repeated %v: locked %v", isRepeated, isLocked)
		}
	}
}

func TestABeaconFarOffFrequencyGivesItsTimeOffsetAndDrift(t *testing.T) {
	const offset, ppm = -0.0317, 37
	beacon := simulate.Beacon(threeSamplePulses, 50)
	a := air(t, simulate.Config{
		Scene: scene.Scene{Antennas: 1}, Waveform: threeSamplePulses, Frames: 120, Lead: 91, Period: 611, Beacon: beacon, BeaconDB: 20,
		Impairments: simulate.Impairments{ClockPPM: ppm},
	})
	waveform.Rotate(a.samples, 1, 0, offset)
	a.cutEvery(500)
	a.config.Track, a.config.Beacon, a.config.MaxCFO = false, beacon, 0.04
	all := a.blocks(t)
	for _, b := range all {
		miss := float64(b.Sample) + b.Lock.Late - float64(91+611*b.Frame)*(1+ppm*1e-6)
		if !(math.Abs(miss) < 0.1 && math.Abs(b.Lock.BeaconCFO-offset) < 2e-4) {
			t.Fatalf("frame %d is %.2f samples off, with %+v", b.Frame, miss, b.Lock)
		}
	}
	if len(all) != 120 || math.Abs(1e6*all[119].Lock.Drift-ppm) > 1 {
		t.Errorf("%d frames, and the last has %+v", len(all), all[len(all)-1].Lock)
	}
}

func TestTrackRefusesWhatItCannotFollow(t *testing.T) {
	pilots := scene.QPSKPilots(4, 3, scene.Random(1, 0))
	for cause, c := range map[string]frame.Config{
		"needs the pilots": {}, "contradicts": {Pilots: pilots, PinToClock: true}, fmt.Sprint("period ", 1<<30): {Pilots: pilots, Period: 1 << 30},
	} {
		c.Track = true
		_, err := frame.New(&script{antennas: 8}, 4, c)
		kit.Refused(t, err, cause)
	}
}
