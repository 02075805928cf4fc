package detect_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

const hardRows, hardDevices, hardNoise, hardRate = 30, 200, 4e-5, 1e-3

// hardCell is a cell that departs from the paper's model. Powers are in dB over the noise.
type hardCell struct {
	name                     string
	antennas, active, frames int
	minSNR, maxSNR           float64
	isCheap                  bool    // each device adds an error of its own, 15 to 25 dB under its pilot
	bursts                   int     // foreign signals at 20 dB
	spread                   float64 // between the antennas' noise
	echo                     float64 // how much of each noise sample is in the next, as behind a receive filter
	isBPSK, isBlind          bool
	hint                     float64 // over the true noise

	// The bounds: the share of devices that are missed, and the false alarms over those asked for.
	misses, alarms float64
}

var hardCells = []hardCell{
	{name: "cheap crowd of 20", antennas: 16, active: 20, frames: 80, maxSNR: 30, isCheap: true, misses: 0.02, alarms: 1.5},
	{name: "cheap crowd of 24", antennas: 16, active: 24, frames: 80, maxSNR: 30, isCheap: true, misses: 0.08, alarms: 3.5},
	{name: "cheap few", antennas: 16, active: 6, frames: 160, minSNR: -5, maxSNR: 35, isCheap: true, misses: 0.005, alarms: 1.5},
	{name: "cheap and blind", antennas: 16, active: 12, frames: 60, maxSNR: 30, isCheap: true, isBlind: true, misses: 0.005, alarms: 1.5},
	{name: "one antenna", antennas: 1, active: 2, frames: 300, minSNR: 10, maxSNR: 25, isCheap: true, misses: 0.03, alarms: 1.2},
	{name: "two antennas", antennas: 2, active: 3, frames: 200, minSNR: 5, maxSNR: 25, isCheap: true, misses: 0.015, alarms: 1.2},
	{name: "four antennas", antennas: 4, active: 6, frames: 160, maxSNR: 25, isCheap: true, misses: 0.015, alarms: 1.5},
	{name: "bursts", antennas: 16, active: 6, frames: 120, minSNR: -3, maxSNR: 10, bursts: 3, misses: 0.02, alarms: 2.5},
	{name: "one burst", antennas: 16, active: 6, frames: 120, minSNR: -3, maxSNR: 10, bursts: 1, misses: 0.005, alarms: 3},
	{name: "coloured noise", antennas: 32, active: 4, frames: 80, maxSNR: 15, echo: 0.4, isBPSK: true, isBlind: true, misses: 0.005, alarms: 1.5},
	{name: "unequal antennas", antennas: 16, active: 8, frames: 80, minSNR: -5, maxSNR: 10, spread: 15, isBlind: true, misses: 0.005, alarms: 1.2},
	{name: "ideal overload", antennas: 64, active: 40, frames: 30, minSNR: 10, maxSNR: 25, misses: 0.075, alarms: 2},
	{name: "twice the rows", antennas: 64, active: 60, frames: 8, minSNR: 10, maxSNR: 25, misses: 0.61, alarms: 2},
	{name: "good hint", antennas: 16, active: 10, frames: 80, maxSNR: 25, isCheap: true, isBlind: true, hint: 1.05, misses: 0.005, alarms: 1.5},
	{name: "stale hint", antennas: 16, active: 10, frames: 60, maxSNR: 25, isCheap: true, isBlind: true, hint: 3, misses: 0.005, alarms: 2},
}

func (h hardCell) pilots(rng *rand.Rand) *mat.CDense {
	pilots := scene.QPSKPilots(hardRows, hardDevices, rng)
	if h.isBPSK {
		for i, x := range pilots.RawCMatrix().Data {
			pilots.RawCMatrix().Data[i] = complex(math.Copysign(1, real(x)), 0)
		}
	}
	return pilots
}

// draw returns a block, and the devices that sent in it.
func (h hardCell) draw(rng *rand.Rand, pilots *mat.CDense, levels []float64) (detect.Block, []int) {
	between := func(low, high float64) float64 { return math.Pow(10, (low+(high-low)*rng.Float64())/10) }
	block := detect.Block{Samples: make([]complex64, hardRows*h.antennas)}
	arrive := func(signal []complex128, snr float64) {
		for m, gain := range scene.Rayleigh(rng, h.antennas, snr*hardNoise) {
			for row, x := range signal {
				block.Samples[row*h.antennas+m] += complex64(x * gain)
			}
		}
	}
	sent := rng.Perm(hardDevices)[:h.active]
	for _, id := range sent {
		signal := make([]complex128, hardRows)
		if h.isCheap {
			signal = scene.Rayleigh(rng, hardRows, between(-25, -15))
		}
		for row := range signal {
			signal[row] += pilots.At(row, id)
		}
		arrive(signal, between(h.minSNR, h.maxSNR))
	}
	for range h.bursts {
		arrive(scene.Rayleigh(rng, hardRows, 1), 100)
	}
	for m, level := range levels {
		white := scene.Rayleigh(rng, hardRows+1, level/(1+h.echo*h.echo))
		for row := range hardRows {
			block.Samples[row*h.antennas+m] += complex64(white[row+1] + complex(h.echo, 0)*white[row])
		}
		if !h.isBlind {
			block.Noise = append(block.Noise, level)
		} else if h.hint > 0 {
			block.NoiseHint = append(block.NoiseHint, h.hint*level)
		}
	}
	return block, sent
}

func (h hardCell) check(t *testing.T) {
	rng, levels := scene.Random(41, 0), make([]float64, h.antennas)
	for m := range levels {
		levels[m] = hardNoise * math.Pow(10, h.spread*(rng.Float64()-0.5)/10)
	}
	c := detect.Config{Pilots: h.pilots(rng), Antennas: h.antennas, Solver: "fast", Rule: detect.FalseAlarm(hardRate)}
	d, r := kit.Must(detect.New(c)), &detect.Result{}
	var found, ghosts, noiseError, unreliable float64
	for range h.frames {
		block, sent := h.draw(rng, c.Pilots, levels)
		kit.Check(t, d.Detect(block, r))
		for _, device := range r.Devices {
			if slices.Contains(sent, device.ID) {
				found++
			} else {
				ghosts++
			}
		}
		for m, level := range levels {
			noiseError += math.Abs(10*math.Log10(r.Noise[m]/level)) / float64(h.frames*h.antennas)
		}
		if mean := stat.Mean(r.Noise, nil); math.Abs(mean/r.NoisePower-1) > 1e-9 {
			t.Fatalf("the antennas have a mean noise of %v, and NoisePower is %v", mean, r.NoisePower)
		}
		if r.NoiseUnreliable {
			unreliable += 1 / float64(h.frames)
		}
	}
	misses := 1 - found/float64(h.frames*h.active)
	alarms := ghosts / (hardRate * float64(h.frames*(hardDevices-h.active)))
	t.Logf("%.4f missed, %.2f times the asked false alarms, noise %.2f dB off and unreliable in %.2f", misses, alarms, noiseError, unreliable)
	if misses > h.misses || alarms > h.alarms || !(noiseError <= 1.3) || unreliable > 0.55 {
		t.Errorf("want at most %v missed, %v times the false alarms, 1.3 dB and 0.55", h.misses, h.alarms)
	}
}

func TestHardCells(t *testing.T) {
	kit.SkipIfShort(t, "Monte Carlo")
	for _, cell := range hardCells {
		t.Run(cell.name, cell.check)
	}
}
