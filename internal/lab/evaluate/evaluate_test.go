package evaluate

import (
	"math"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func run(t *testing.T, trials int, points ...Point) []Point {
	kit.SkipIfShort(t, "Monte Carlo")
	kit.Check(t, MonteCarlo{Trials: trials, Workers: 2, Seed: 1}.Run(t.Context(), points))
	return points
}

func TestSolversLandOnThePapersCurvesAndDamagedOnesDoNot(t *testing.T) {
	s := scene.Paper(30, 40, 20)
	for _, name := range []string{"sca", "cwo", "em", "mp"} {
		p := Variant(s, name, detect.TopK(s.Active))
		damaged := p
		damaged.Config.MaxIterations = map[string]int{"sca": 2, "cwo": 1, "em": 5, "mp": 15}[name]
		points := run(t, 100, p, damaged)
		whole, known := points[0].Deviation("pmd")
		if broken, _ := points[1].Deviation("pmd"); !known || math.Abs(whole) > 3.5 || broken < 3.5 {
			t.Errorf("%s is %.1f standard errors from the paper, and %.1f when damaged", name, whole, broken)
		}
	}
	points := run(t, 100, Point{Scene: s, Name: unprunedName, Config: detect.Config{Rule: detect.Threshold(0)}},
		Variant(s, "sca", detect.TopK(20)), Variant(s, "sca+refine", detect.TopK(20)))
	if z, known := points[0].Deviation("nmse"); !known || math.Abs(z) > 3.5 ||
		points[1].NMSE.Value() > points[0].NMSE.Value() || points[2].NMSE.Value() > points[1].NMSE.Value() {
		t.Errorf("NMSE should match the paper unpruned, and fall with pruning and refining:\n%s", Table(points))
	}
}

func TestFastMissesNoMoreThanSCA(t *testing.T) {
	for _, s := range []scene.Scene{
		scene.Paper(20, 80, 40),
		{Length: 20, Devices: 200, Antennas: 2, Active: 8, MaxSNR: 20},
		{Length: 20, Devices: 200, Antennas: 8, Active: 12, MinSNR: -10, MaxSNR: 40},
	} {
		points := run(t, 150, Variant(s, "sca", detect.TopK(s.Active)), Variant(s, "fast", detect.TopK(s.Active)))
		if points[1].Missed.Value() > 1.03*points[0].Missed.Value()+0.003 {
			t.Errorf("\n%s", Table(points))
		}
	}
}

func TestFalseAlarmRateHolds(t *testing.T) {
	shifted := scene.Paper(30, 16, 5)
	shifted.Devices, shifted.MaxCFO, shifted.MaxDelay = 100, 0.01, 1
	for _, s := range []scene.Scene{scene.Paper(30, 40, 0), scene.Paper(30, 40, 20), scene.Paper(20, 80, 40), scene.Paper(30, 2, 4), shifted} {
		known := Variant(s, "fast", detect.FalseAlarm(0.01))
		blind := known
		blind.Blind = true
		for _, p := range run(t, 150, known, blind) {
			if rate := p.FalseAlarms.Value(); rate < 0.005 || rate > 0.016 {
				t.Errorf("%+v, blind %v: rate %v for 0.01", s, p.Blind, rate)
			}
		}
	}
}

// An operation is one trial, from the draw of its pilots to its score.
func BenchmarkTrialsOnThePapersModel(b *testing.B) {
	point := Variant(scene.Paper(30, 40, 20), "fast", detect.TopK(20))
	b.ReportAllocs()
	kit.Check(b, MonteCarlo{Trials: b.N, Workers: 1, Seed: 1}.Run(b.Context(), []Point{point}))
}
