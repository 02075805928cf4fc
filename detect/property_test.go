package detect_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/estimate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func pick[T any](rng *rand.Rand, values ...T) T { return values[rng.IntN(len(values))] }

// oddBlock may be far louder or quieter than its stated noise, and may have a burst or a silent antenna.
func oddBlock(rng *rand.Rand, s scene.Scene, c detect.Config) detect.Block {
	block := detect.Block{Samples: s.Block(rng, c.Pilots, s.Draw(rng))}
	burst, direction := scene.Rayleigh(rng, c.Rows(), pick(rng, 0, 0, 30, 1e6)), scene.Rayleigh(rng, s.Antennas, 1)
	gain, silent := pick[complex64](rng, 1, 1, 1e-3, 100), pick(rng, -1, -1, 0)
	for i := range block.Samples {
		block.Samples[i] = gain * (block.Samples[i] + complex64(burst[i/s.Antennas]*direction[i%s.Antennas]))
		if i%s.Antennas == silent {
			block.Samples[i] = 0
		}
	}
	block.Noise = pick(rng, s.UnitNoise(), nil)
	block.NoiseHint = pick(rng, s.UnitNoise(), nil)
	return block
}

func TestAnyBlockGivesFiniteResultsThatDependOnItAlone(t *testing.T) {
	kit.SkipIfShort(t, "Monte Carlo")
	refused := 0
	for seed := range uint64(500) {
		rng := scene.Random(seed, 31)
		s := scene.Scene{
			Length: pick(rng, 1, 3, 8, 17), Devices: pick(rng, 2, 9, 40), Antennas: pick(rng, 1, 2, 9, 30),
			MinSNR: -10, MaxSNR: pick(rng, 0.0, 30, 70), MaxDelay: pick(rng, 0, 0, 2), MaxCFO: pick(rng, 0, 0, 0.02),
		}
		s.Active = rng.IntN(min(s.Devices, 12) + 1)
		c := detect.Config{
			Pilots: scene.QPSKPilots(s.Length, s.Devices, rng), Antennas: s.Antennas, MaxDelay: s.MaxDelay, MaxCFO: s.MaxCFO,
			Solver: pick(rng, "fast", "fast", "sca", "mp", "cwo"), Refine: pick(rng, false, false, true), MaxIterations: pick(rng, 0, 0, 0, 1),
			Rule: pick(rng, detect.FalseAlarm(1e-3), detect.FalseAlarm(0.2), detect.TopK(s.Active), detect.Threshold(0)),
		}
		d, block := kit.Must(detect.New(c)), oddBlock(rng, s, c)
		var first, again detect.Result
		var channels estimate.Channels
		err := d.Clone().Detect(block, &first)
		if err == nil {
			err = kit.Must(estimate.New(c)).Estimate(block, &first, &channels)
		}
		if errors.Is(err, detect.ErrNumerical) && refused < 3 { // a burst 100 dB over the stated noise can be too much
			refused++
			continue
		}
		kit.Check(t, err)
		total := first.Misfit + first.NoisePower
		for i, device := range first.Devices {
			total += device.Power + device.SNR + device.Margin + device.Probability + device.DelaySamples + channels.ErrorVariance[i]
			total += math.Abs(float64(real(channels.Values[i*s.Antennas])))
		}
		_ = d.Detect(oddBlock(rng, s, c), &again)
		kit.Check(t, d.Detect(block, &again))
		isSame := first.Misfit == again.Misfit && len(first.Devices) == len(again.Devices)
		for i := 0; isSame && i < len(first.Devices); i++ {
			isSame = first.Devices[i].Power == again.Devices[i].Power && reflect.DeepEqual(first.Devices[i].Pilot, again.Devices[i].Pilot)
		}
		if !(total >= 0 && total <= math.MaxFloat64) || !isSame {
			t.Errorf("seed %d, %+v: the fields sum to %v, and repeat: %v", seed, s, total, isSame)
		}
	}
}
