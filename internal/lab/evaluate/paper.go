package evaluate

import (
	_ "embed"
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// paperCSV is the points of Figures 1 and 3 of Ollila, Esfandiari and Palomar, "Joint Activity Detection and Channel
// Estimation for Massive Random Access Using SBL and SCA", arXiv:2604.12620.
//
//go:embed paper.csv
var paperCSV string

const (
	paperTrials  = 10_000
	unprunedName = "sca unpruned"
	// nmseLength is the L of Figure 3.
	nmseLength = 30
)

var paperPoints = sync.OnceValue(func() map[string]float64 {
	points := map[string]float64{}
	for _, line := range strings.Fields(paperCSV)[1:] {
		at := strings.LastIndexByte(line, ',')
		points[line[:at]], _ = strconv.ParseFloat(line[at+1:], 64)
	}
	return points
})

// Printed is the paper's "pmd" or "nmse" for a point in its setting. It drew the NMSE of CL-SCA without pruning.
func (p *Point) Printed(metric string) (float64, bool) {
	s, name := p.Scene, p.Name
	switch {
	case s != scene.Paper(s.Length, s.Antennas, s.Active) || p.Blind || p.HasOwnPilots || p.Signal != nil:
		return 0, false
	case metric == "nmse" && name == unprunedName:
		name = "sca"
	case metric == "nmse" && name == "sca", p.Config.Rule != detect.TopK(s.Active):
		return 0, false
	}
	value, ok := paperPoints()[fmt.Sprintf("%s,%s,%d,%d,%d", metric, name, s.Length, s.Antennas, s.Active)]
	return value, ok
}

// Deviation is ours less the paper's, in joint standard errors. The paper's trials are taken to scatter as ours do.
func (p *Point) Deviation(metric string) (float64, bool) {
	printed, ok := p.Printed(metric)
	ours, variance := p.NMSE, 0.0
	if metric == "pmd" { // few misses show little scatter, so it is at least that of independent ones
		ours, variance = p.Missed, printed*(1-printed)/float64(p.Scene.Active)/4
	}
	variance = max(variance, ours.Error()*ours.Error()*ours.Count, 1e-12)
	return (ours.Value() - printed) / math.Sqrt(variance*(1/ours.Count+1.0/paperTrials)), ok
}

// Variant makes the Point of a solver's name, which may end in +refine.
func Variant(s scene.Scene, name string, rule detect.Rule) Point {
	solver, refine := strings.CutSuffix(name, "+refine")
	return Point{Scene: s, Name: name, Config: detect.Config{Solver: solver, Refine: refine, Rule: rule}}
}

// PaperPoints are those of the paper's three figures, and the same for our two additions.
func PaperPoints(solvers []string) (points []Point) {
	for _, length := range []int{20, 30, 50} {
		for _, active := range []int{20, 30, 40} {
			for antennas := 20; antennas <= 80; antennas += 10 {
				s := scene.Paper(length, antennas, active)
				for _, name := range solvers {
					if points = append(points, Variant(s, name, detect.TopK(active))); name == "sca" && length == nmseLength {
						points = append(points, Point{Scene: s, Name: unprunedName, Config: detect.Config{Rule: detect.Threshold(0)}})
					}
				}
			}
		}
	}
	return points
}

// Agreement compares every point that the paper has too, and names those that differ by more than chance allows.
func Agreement(points []Point) string {
	// Among the paper's 294 points, chance alone passes this in one run of 16.
	const limit = 3.7
	var outliers strings.Builder
	count, beyond, squares, worst := 0, 0, 0.0, 0.0
	for i := range points {
		for _, metric := range []string{"pmd", "nmse"} {
			p := &points[i]
			z, ok := p.Deviation(metric)
			if !ok {
				continue
			}
			if count, squares, worst = count+1, squares+z*z, max(worst, math.Abs(z)); math.Abs(z) > limit {
				beyond++
				fmt.Fprintf(&outliers, "  %s of %s at L=%d M=%d K=%d: %+.1f\n", metric, p.Name, p.Scene.Length, p.Scene.Antennas, p.Scene.Active, z)
			}
		}
	}
	if count == 0 {
		return ""
	}
	return fmt.Sprintf("%d of %d points are within %v joint standard errors of the paper's (RMS %.2f, largest %.1f).\n%s",
		count-beyond, count, limit, math.Sqrt(squares/float64(count)), worst, outliers.String())
}
