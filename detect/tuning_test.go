package detect_test

import (
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// inTwenty counts the blocks of a scene for which something holds. Their noise is 1, and the detector is not told so.
func inTwenty(t *testing.T, s scene.Scene, holds func(d *detect.Detector, block detect.Block, blind *detect.Result) bool) (count int) {
	rng := scene.Random(51, 0)
	c := detect.Config{Pilots: scene.QPSKPilots(s.Length, s.Devices, rng), Antennas: s.Antennas, Solver: "fast"}
	d, blind := kit.Must(detect.New(c)), &detect.Result{}
	for range 20 {
		block := detect.Block{Samples: s.Block(rng, c.Pilots, s.Draw(rng))}
		if kit.Check(t, d.Detect(block, blind)); holds(d, block, blind) {
			count++
		}
	}
	return count
}

// A small block cannot refute a hint that is a fifth off, and a large one need not refute one that is 7 % off.
func TestAHintIsKeptAtAnySize(t *testing.T) {
	for hint, s := range map[float64]scene.Scene{
		1.2:  {Length: 20, Devices: 40, Antennas: 3, Active: 1, MinSNR: 5, MaxSNR: 10},
		1.07: {Length: 60, Devices: 80, Antennas: 200, Active: 1, MinSNR: 0, MaxSNR: 5},
	} {
		kept := inTwenty(t, s, func(d *detect.Detector, block detect.Block, blind *detect.Result) bool {
			var hinted detect.Result
			block.NoiseHint = slices.Repeat([]float64{hint}, s.Antennas)
			kit.Check(t, d.Detect(block, &hinted))
			return hinted.NoisePower != blind.NoisePower
		})
		if kept < 17 {
			t.Errorf("%d antennas kept the hint %v in %d of 20 blocks", s.Antennas, hint, kept)
		}
	}
}

func TestChanceDoesNotMakeAntennasUnequal(t *testing.T) {
	s := scene.Scene{Length: 30, Devices: 60, Antennas: 16, Active: 3, MinSNR: -5, MaxSNR: 0}
	unequal := inTwenty(t, s, func(_ *detect.Detector, _ detect.Block, r *detect.Result) bool {
		return slices.Max(r.Noise) > 1.001*slices.Min(r.Noise)
	})
	if unequal > 1 {
		t.Errorf("equal antennas differ in %d of 20 blocks", unequal)
	}
}

func TestACrowdMakesTheNoiseUnreliable(t *testing.T) {
	for active, want := range map[int]int{12: 0, 24: 20} {
		s := scene.Scene{Length: 30, Devices: 60, Antennas: 48, Active: active, MinSNR: 0, MaxSNR: 5}
		if got := inTwenty(t, s, func(_ *detect.Detector, _ detect.Block, r *detect.Result) bool { return r.NoiseUnreliable }); got != want {
			t.Errorf("%d devices on 30 rows: unreliable in %d of 20 blocks", active, got)
		}
	}
}
