package detect_test

import (
	"math"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/estimate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// A simulation may have no noise at all, and its user may give none, or a power next to none.
func TestABlockWithoutNoiseGivesItsDevicesAndChannels(t *testing.T) {
	const power = 3e-5
	rng := scene.Random(31, 0)
	c := airConfig(rng)
	for _, c.Solver = range []string{"fast", "sca", "cwo"} {
		for _, c.Waveform = range []detect.Waveform{nil, chirp{maxDelay: 1}, chirp{maxCFO: 0.001}} {
			for _, level := range []float64{0, 1e-10 * power, 1e-20 * power} {
				c.Refine = !c.Refine
				detector, estimator := kit.Must(detect.New(c)), kit.Must(estimate.New(c))
				for range 6 {
					b := &airBlock{rng: rng, pilots: c.Pilots, samples: make([]complex64, airRows*airAntennas)}
					want := map[int][]complex128{7: b.arrive(b.signal(7, 0, 0, 0), power), 41: b.arrive(b.signal(41, 0, 0, 0), 4*power)}
					block := detect.Block{Samples: b.samples}
					if level > 0 {
						block.Noise = slices.Repeat([]float64{level}, airAntennas)
					}
					var r detect.Result
					var channels estimate.Channels
					if err := detector.Detect(block, &r); err != nil {
						t.Errorf("%s, %v, noise %v: %v", c.Solver, c.Waveform, level, err)
						continue
					}
					kit.Check(t, estimator.Estimate(block, &r, &channels))
					if !slices.Equal(ids(r), []int{7, 41}) {
						t.Errorf("%s, %v, noise %v: found %v", c.Solver, c.Waveform, level, ids(r))
						continue
					}
					for i, device := range r.Devices {
						wrong := relativeError(channels.Values[i*airAntennas:], want[device.ID])
						if share := device.Power / (power * float64(1+3*i)); wrong > 1e-4 || math.Abs(share-1) > 0.1 {
							t.Errorf("%s, %v, noise %v: %.3g times the power, and a channel %.1e wrong", c.Solver, c.Waveform, level, share, wrong)
						}
					}
				}
			}
		}
	}
}
