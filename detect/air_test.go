package detect_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/estimate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

const airRows, airDevices, airAntennas = 24, 60, 12

// chirp is a waveform that the product does not have: a delay turns row i in proportion to i, and an offset to i².
type chirp struct{ maxDelay, maxCFO float64 }

func (chirp) Rows() int                      { return airRows }
func (c chirp) Bounds() (delay, cfo float64) { return c.maxDelay, c.maxCFO }
func (chirp) SamplesPerSymbol() int          { return 1 }

func (chirp) Receive(received, pilot []complex128, delay, cfo float64) {
	for i, x := range pilot {
		place := float64(i) - airRows/2
		received[i] = x * cmplx.Rect(1, 2*math.Pi*(cfo*place*place-delay*place/airRows))
	}
}

// airBlock is noise of power 1, to which signals are added.
type airBlock struct {
	rng     *rand.Rand
	pilots  *mat.CDense
	samples []complex64
}

func newAirBlock(rng *rand.Rand, pilots *mat.CDense) *airBlock {
	b := &airBlock{rng: rng, pilots: pilots}
	for range airRows * airAntennas {
		b.samples = append(b.samples, complex64(scene.Gaussian(rng)))
	}
	return b
}

// arrive adds a signal through a channel of exactly the given mean power, which it returns.
func (b *airBlock) arrive(signal []complex128, power float64) []complex128 {
	channel := make([]complex128, airAntennas)
	for m := range channel {
		channel[m] = cmplx.Rect(math.Sqrt(power), 2*math.Pi*b.rng.Float64())
		for row, x := range signal {
			b.samples[row*airAntennas+m] += complex64(x * channel[m])
		}
	}
	return channel
}

// signal is a device's pilot, with so much distortion added.
func (b *airBlock) signal(id int, delay, cfo, distortion float64) []complex128 {
	signal := scene.Rayleigh(b.rng, airRows, distortion)
	for i := range signal {
		signal[i] += b.pilots.At(i, id)
	}
	chirp{}.Receive(signal, signal, delay, cfo)
	return signal
}

func (b *airBlock) block() detect.Block {
	return detect.Block{Samples: b.samples, Noise: slices.Repeat([]float64{1}, airAntennas)}
}

func airConfig(rng *rand.Rand) detect.Config {
	return detect.Config{Pilots: scene.QPSKPilots(airRows, airDevices, rng), Antennas: airAntennas, Solver: "fast"}
}

func relativeError(got []complex64, want []complex128) float64 {
	var wrong, whole float64
	for m, x := range want {
		wrong += math.Pow(cmplx.Abs(complex128(got[m])-x), 2)
		whole += math.Pow(cmplx.Abs(x), 2)
	}
	return wrong / whole
}

func TestANewWaveformGetsItsPathsAndTheirChannels(t *testing.T) {
	rng := scene.Random(11, 0)
	c := airConfig(rng)
	c.Waveform, c.Rule = chirp{maxDelay: 4, maxCFO: 0.002}, detect.FalseAlarm(1e-5)
	b := newAirBlock(rng, c.Pilots)
	channels := [][]complex128{
		b.arrive(b.signal(7, 0.63, 0.0011, 0), 100),
		b.arrive(b.signal(7, 3.21, 0.0011, 0), 25),
		b.arrive(b.signal(41, 1.87, -0.0016, 0), 9),
	}
	want := []detect.Path{{DelaySamples: 0.63, Power: 100}, {DelaySamples: 3.21, Power: 25}, {DelaySamples: 1.87, Power: 9}}
	for _, c.Solver = range solvers {
		r := solve(t, c, b.block())
		if !slices.Equal(ids(r), []int{7, 41}) {
			t.Fatalf("%s found %v", c.Solver, ids(r))
		}
		got := slices.Concat(r.Devices[0].Paths, r.Devices[1].Paths)
		if len(got) != len(want) || r.Devices[0].DelaySamples != got[0].DelaySamples || r.Devices[1].Delay != 2 {
			t.Fatalf("%s: %+v", c.Solver, r.Devices)
		}
		if math.Abs(r.Devices[0].CFO-0.0011) > 1e-4 || math.Abs(r.Devices[1].CFO+0.0016) > 2e-4 {
			t.Errorf("%s: offsets %v and %v", c.Solver, r.Devices[0].CFO, r.Devices[1].CFO)
		}
		var estimated estimate.Channels
		kit.Check(t, kit.Must(estimate.New(c)).Estimate(b.block(), &r, &estimated))
		for k, path := range got {
			wrong := relativeError(estimated.Paths[k*airAntennas:], channels[k])
			if math.Abs(path.DelaySamples-want[k].DelaySamples) > 0.03 || math.Abs(path.Power/want[k].Power-1) > 0.15 || wrong > 0.02 {
				t.Errorf("%s: path %d is %v late with power %v, and its channel %.3f wrong", c.Solver, k, path.DelaySamples, path.Power, wrong)
			}
		}
	}
}

func TestTheSearchAllocatesNothing(t *testing.T) {
	rng := scene.Random(12, 0)
	c := airConfig(rng)
	c.Waveform = chirp{maxDelay: 3, maxCFO: 0.001}
	b := newAirBlock(rng, c.Pilots)
	b.arrive(b.signal(3, 1.3, 0, 0.02), 1000)
	d, r, block := kit.Must(detect.New(c)), &detect.Result{}, b.block()
	measure := func() float64 { return testing.AllocsPerRun(1, func() { _ = d.Detect(block, r) }) }
	if count := min(measure(), measure(), measure()); count != 0 || len(r.Beams) == 0 {
		t.Errorf("%v allocations, and %d noisy beams", count, len(r.Beams))
	}
}

func TestTheRateHoldsOverAllDelaysAndOffsets(t *testing.T) {
	kit.SkipIfShort(t, "Monte Carlo")
	const asked, frames = 0.01, 400
	rng := scene.Random(13, 0)
	c := airConfig(rng)
	c.Rule = detect.FalseAlarm(asked)
	for _, c.Waveform = range []detect.Waveform{chirp{maxDelay: 4}, chirp{maxDelay: 2, maxCFO: 0.003}} {
		d, r, alarms := kit.Must(detect.New(c)), &detect.Result{}, 0
		for range frames {
			kit.Check(t, d.Detect(newAirBlock(rng, c.Pilots).block(), r))
			alarms += len(r.Devices)
		}
		// One threshold for all points of the search would give about ten times the rate. The rate falls short where the
		// grid does not see a peak of the noise that lies between its points.
		if share := float64(alarms) / (asked * frames * airDevices); share < 0.25 || share > 1.3 {
			t.Errorf("%+v: %.2f times the asked rate", c.Waveform, share)
		}
	}
}

func TestDistortionRaisesNoGhostsAndHidesNoWeakDevice(t *testing.T) {
	kit.SkipIfShort(t, "Monte Carlo")
	const frames, strong, weak, distortion = 100, 1000, 0.5, 0.02
	rng := scene.Random(14, 0)
	c := airConfig(rng)
	paper := c
	paper.PaperModel = true
	var ghosts, papersGhosts, missed int
	var strongPower, weakPower float64
	for range frames {
		b := newAirBlock(rng, c.Pilots)
		b.arrive(b.signal(0, 0, 0, distortion), strong)
		b.arrive(b.signal(1, 0, 0, distortion), strong)
		b.arrive(b.signal(2, 0, 0, distortion), weak)
		r := solve(t, c, b.block())
		if len(r.Devices) < 3 || r.Devices[2].ID != 2 {
			missed++
			continue
		}
		ghosts += len(r.Devices) - 3
		papersGhosts += len(solve(t, paper, b.block()).Devices) - 3
		strongPower += r.Devices[0].Power / frames
		weakPower += r.Devices[2].Power / frames
		if r.Misfit > 1.5 {
			t.Errorf("a device's own distortion gave a misfit of %v", r.Misfit)
		}
	}
	// The asked rate allows 5.7 ghosts.
	if missed > 0 || ghosts > 12 || papersGhosts < 50 {
		t.Errorf("%d missed and %d ghosts, and %d ghosts on the paper's model", missed, ghosts, papersGhosts)
	}
	if math.Abs(strongPower/strong-1) > 0.05 || math.Abs(weakPower/weak-1) > 0.15 {
		t.Errorf("mean powers %v and %v", strongPower, weakPower)
	}
}

func TestBusyCleanBlocksLoseNoDevices(t *testing.T) {
	kit.SkipIfShort(t, "Monte Carlo")
	rng := scene.Random(17, 0)
	// A few antennas take most of each device's power, as on an array that is spread over a room.
	uneven := mat.NewCDense(200, 40, nil)
	for i := range 200 * 40 {
		uneven.Set(i/40, i%40, scene.Gaussian(rng)*complex(math.Pow(0.9, float64(i%40)), 0))
	}
	for name, s := range map[string]scene.Scene{
		"near and far": {Length: 30, Devices: 100, Antennas: 40, Active: 28, MinSNR: -15, MaxSNR: 25},
		"uneven":       {Length: 30, Devices: 100, Antennas: 40, Active: 30, MinSNR: 10, MaxSNR: 25, Measured: uneven},
	} {
		c := detect.Config{Pilots: scene.QPSKPilots(s.Length, s.Devices, rng), Antennas: s.Antennas, Solver: "fast"}
		paper, lost := c, 0
		paper.PaperModel = true
		for range 20 {
			block := detect.Block{Samples: s.Block(rng, c.Pilots, s.Draw(rng)), Noise: s.UnitNoise()}
			lost += len(solve(t, paper, block).Devices) - len(solve(t, c, block).Devices)
		}
		if lost > 5 {
			t.Errorf("%s: %d devices fewer than on the paper's model, of %d", name, lost, 20*s.Active)
		}
	}
}

func TestForeignSignalsAreNulledAndShowInTheMisfit(t *testing.T) {
	const foreigners, power = 3, 30
	rng := scene.Random(15, 0)
	c := airConfig(rng)
	c.Rule = detect.FalseAlarm(1e-5)
	b := newAirBlock(rng, c.Pilots)
	b.arrive(b.signal(5, 0, 0, 0), 1)
	for range foreigners {
		b.arrive(scene.Rayleigh(rng, airRows, 1), power)
	}
	for _, block := range []detect.Block{b.block(), {Samples: b.samples}} {
		r := solve(t, c, block)
		excess := 0.0
		for _, beam := range r.Beams {
			excess += (beam.Noise - 1) * r.NoisePower / airAntennas
		}
		if !slices.Equal(ids(r), []int{5}) || len(r.Beams) != foreigners || math.Abs(excess/(foreigners*power)-1) > 0.3 {
			t.Errorf("found %v, and %d beams with a power of %v", ids(r), len(r.Beams), excess)
		}
		if r.Misfit < 10 || math.Abs(r.NoisePower-1) > 0.3 {
			t.Errorf("misfit %v and noise %v", r.Misfit, r.NoisePower)
		}
	}
}

// BenchmarkSearch shows how the time and memory of a search over delays grow with the devices and the hypotheses.
func BenchmarkSearch(b *testing.B) {
	for _, size := range []struct {
		name     string
		devices  int
		waveform chirp
	}{
		{"base", 300, chirp{maxDelay: 1.5}},
		{"10x devices", 3000, chirp{maxDelay: 1.5}},
		{"10x hypotheses", 300, chirp{maxDelay: 15}},
		{"both", 3000, chirp{maxDelay: 15}},
	} {
		rng := scene.Random(16, 0)
		c := airConfig(rng)
		c.Pilots, c.Waveform = scene.QPSKPilots(airRows, size.devices, rng), size.waveform
		blocks := make([]detect.Block, 32)
		for i := range blocks {
			air := newAirBlock(rng, c.Pilots)
			for range 4 {
				air.arrive(air.signal(rng.IntN(size.devices), rng.Float64()*size.waveform.maxDelay, 0, 0), 10)
			}
			blocks[i] = air.block()
		}
		b.Run(size.name+"/detect", func(b *testing.B) {
			d, r := kit.Must(detect.New(c)), &detect.Result{}
			kit.Check(b, d.Detect(blocks[0], r))
			for i := 0; b.Loop(); i++ {
				kit.Check(b, d.Detect(blocks[i%len(blocks)], r))
			}
		})
		b.Run(size.name+"/memory", func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				solve(b, c, blocks[0])
			}
		})
	}
}
