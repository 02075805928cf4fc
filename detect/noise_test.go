package detect_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestAWrongHintChangesNothing(t *testing.T) {
	s := scene.Paper(30, 40, 10)
	pilots, _, block := draw(s, 21)
	for _, name := range []string{"sca", "fast"} {
		c := detect.Config{Pilots: pilots, Antennas: s.Antennas, Solver: name}
		alone := solve(t, c, detect.Block{Samples: block.Samples})
		hints := [][]float64{{1}, append(s.UnitNoise()[1:], 0)}
		for _, level := range []float64{1e-6, 0.3, 0.7, 1.5, 100, -1, math.NaN(), math.Inf(1)} {
			hints = append(hints, slices.Repeat([]float64{level}, s.Antennas))
		}
		for _, hint := range hints {
			if got := solve(t, c, detect.Block{Samples: block.Samples, NoiseHint: hint}); !reflect.DeepEqual(got, alone) {
				t.Errorf("%s: the hint %v gave %v with noise %v, want %v", name, hint[0], ids(got), got.NoisePower, ids(alone))
			}
		}
	}
}

func TestANearHintIsUsedAndKeepsTheRate(t *testing.T) {
	kit.SkipIfShort(t, "Monte Carlo")
	const asked, frames = 0.005, 100
	s, rng := scene.Paper(30, 40, 10), scene.Random(22, 0)
	s.MinSNR = -8
	for _, level := range []float64{0.88, 1.05} {
		solved := 0
		c := detect.Config{Pilots: scene.QPSKPilots(s.Length, s.Devices, rng), Antennas: s.Antennas, Rule: detect.FalseAlarm(asked)}
		c.Solver = "fast"
		d, r := kit.Must(detect.New(c)), &detect.Result{}
		var noise, found float64
		for range frames {
			block := detect.Block{Samples: s.Block(rng, c.Pilots, s.Draw(rng)), NoiseHint: slices.Repeat([]float64{level}, s.Antennas)}
			kit.Check(t, d.Detect(block, r))
			noise += r.NoisePower / frames
			found += float64(len(r.Devices) - s.Active)
			if r.NoisePower != solve(t, c, detect.Block{Samples: block.Samples}).NoisePower {
				solved++
			}
		}
		share := found / (asked * frames * float64(s.Devices-s.Active))
		if solved < 0.8*frames || math.Abs(noise-1) > 0.03 || share < 0.4 || share > 1.3 {
			t.Errorf("hint %v: used %d times, mean noise %v, %.2f times the asked rate", level, solved, noise, share)
		}
	}
}

func TestTheBlindEstimateKeepsToMaxIterations(t *testing.T) {
	s := scene.Scene{Length: 30, Devices: 100, Antennas: 16, Active: 5, MinSNR: 0, MaxSNR: 40}
	pilots, _, block := draw(s, 23)
	block.Noise = nil
	c := detect.Config{Pilots: pilots, Antennas: s.Antennas, Solver: "fast", PaperModel: true}
	whole := solve(t, c, block)
	c.MaxIterations = 1
	// One round starts from all of the block's power, and cannot come down by 30 dB.
	if cut := solve(t, c, block); whole.CutShort || math.Abs(whole.NoisePower-1) > 0.2 || !cut.CutShort || cut.NoisePower < 2 {
		t.Errorf("noise %v, and %v after one iteration (cut short: %v)", whole.NoisePower, cut.NoisePower, cut.CutShort)
	}
}

func TestRefineReportsNoDeviceWithoutPower(t *testing.T) {
	s := scene.Paper(20, 16, 3)
	pilots, _, block := draw(s, 24)
	for _, rule := range []detect.Rule{detect.TopK(15), detect.FalseAlarm(0.1)} {
		r := solve(t, detect.Config{Pilots: pilots, Antennas: s.Antennas, Refine: true, Rule: rule}, block)
		if len(r.Devices) < 10 || slices.ContainsFunc(r.Devices, func(d detect.Device) bool { return !(d.Power > 0) }) {
			t.Errorf("%v: %+v", rule, r.Devices)
		}
	}
}
