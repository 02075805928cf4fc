package detect_test

import (
	"cmp"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// Device 9 shares most of its pilot with device 8, which lowers its statistic but not its power.
func TestTopKWithDelaysRanksSureDevicesByPower(t *testing.T) {
	rng := scene.Random(21, 0)
	c := airConfig(rng)
	for row := range airRows - 3 {
		c.Pilots.Set(row, 9, c.Pilots.At(row, 8))
	}
	c.Waveform, c.Rule = chirp{maxDelay: 3}, detect.TopK(1)
	b := newAirBlock(rng, c.Pilots)
	b.arrive(b.signal(8, 1, 0, 0), 20)
	b.arrive(b.signal(9, 1, 0, 0), 40)
	b.arrive(b.signal(30, 2.2, 0, 0), 25)
	if found := ids(solve(t, c, b.block())); !slices.Equal(found, []int{9}) {
		t.Errorf("found %v, want the strongest, 9", found)
	}
}

func TestTopKWithDelaysMissesFewerWeakDevicesThanRankingByPower(t *testing.T) {
	kit.SkipIfShort(t, "Monte Carlo")
	rng := scene.Random(22, 0)
	cell := scene.Scene{Length: 30, Devices: 300, Antennas: 32, Active: 10, MinSNR: -15, MaxSNR: 0}
	c := detect.Config{Pilots: scene.QPSKPilots(cell.Length, cell.Devices, rng), Antennas: cell.Antennas, Solver: "fast", MaxDelay: 3}
	c.Rule = detect.TopK(cell.Active)
	ranker := kit.Must(detect.New(c))
	c.Rule = detect.TopK(cell.Devices)
	lister := kit.Must(detect.New(c))
	var ranked, byPower detect.Result
	missed, missedByPower := 0, 0
	for range 400 {
		senders := cell.Draw(rng)
		punctual := cell.Block(rng, c.Pilots, senders)
		for range c.MaxDelay * cell.Antennas {
			punctual = append(punctual, complex64(scene.Gaussian(rng)))
		}
		block := detect.Block{Samples: punctual, Noise: cell.UnitNoise()}
		kit.Check(t, ranker.Detect(block, &ranked))
		kit.Check(t, lister.Detect(block, &byPower))
		slices.SortFunc(byPower.Devices, func(a, b detect.Device) int { return cmp.Compare(b.Power, a.Power) })
		byPower.Devices = byPower.Devices[:cell.Active]
		for _, sender := range senders {
			if !slices.Contains(ids(ranked), sender.ID) {
				missed++
			}
			if !slices.Contains(ids(byPower), sender.ID) {
				missedByPower++
			}
		}
	}
	if float64(missed) > 0.95*float64(missedByPower) {
		t.Errorf("%d missed, and %d when ranking by power", missed, missedByPower)
	}
}
