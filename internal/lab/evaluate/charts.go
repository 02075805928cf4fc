package evaluate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/figure"
)

// Figure is charts in rows of Columns.
type Figure struct {
	Charts  []figure.Chart
	Columns int
}

// axis is something that a point has a value of.
type axis struct {
	short, label string
	value        func(*Point) float64
}

var (
	antennasAxis = axis{"M", "antennas M", func(p *Point) float64 { return float64(p.Scene.Antennas) }}
	activeAxis   = axis{"K", "active devices K", func(p *Point) float64 { return float64(p.Scene.Active) }}
	snrAxis      = axis{"SNR", "middle of the SNR range, dB", func(p *Point) float64 { return (p.Scene.MinSNR + p.Scene.MaxSNR) / 2 }}
	sizeAxes     = []axis{
		antennasAxis, activeAxis,
		{"L", "pilot length L", func(p *Point) float64 { return float64(p.Scene.Length) }},
		{"N", "devices N", func(p *Point) float64 { return float64(p.Scene.Devices) }},
		snrAxis,
	}
)

type measure struct {
	label, metric string
	scale         float64
	of            func(*Point) Mean
}

var (
	missedMeasure = measure{"missed detections", "pmd", 1, func(p *Point) Mean { return p.Missed }}
	ghostsMeasure = measure{"false alarms", "", 1, func(p *Point) Mean { return p.FalseAlarms }}
	nmseMeasure   = measure{"NMSE", "nmse", 1, func(p *Point) Mean { return p.NMSE }}
	timeMeasure   = measure{"time per block, ms", "", 1e3, func(p *Point) Mean { return p.Seconds }}
)

// colors keeps a solver's colour the same in every figure.
var colors = []string{"sca", "cwo", "em", "mp", "fast", "sca+refine", unprunedName}

// chart has a line for each label that it gives a point, and rings for the paper's values.
func chart(title string, points []Point, x axis, y measure, label func(*Point) string) figure.Chart {
	c := figure.Chart{Title: title, X: x.label, Y: y.label, LogY: true}
	for i := range points {
		p, name := &points[i], label(&points[i])
		if name == "" {
			continue
		}
		at := slices.IndexFunc(c.Series, func(s figure.Series) bool { return s.Label == name })
		if at < 0 {
			at = len(c.Series)
			color := colorOf(name, c.Series)
			c.Series = append(c.Series, figure.Series{Label: name, Color: color, Dashed: isDashed(name)},
				figure.Series{Label: "paper: " + strings.TrimSuffix(name, " unpruned"), Color: color, Markers: true})
		}
		ours, theirs := &c.Series[at], &c.Series[at+1]
		ours.X = append(ours.X, x.value(p))
		ours.Y = append(ours.Y, y.scale*y.of(p).Value())
		ours.Intervals = append(ours.Intervals, y.scale*y.of(p).Interval())
		if printed, ok := p.Printed(y.metric); ok {
			theirs.X = append(theirs.X, x.value(p))
			theirs.Y = append(theirs.Y, printed)
		}
	}
	return c
}

// colorOf is a solver's own colour, or for any other label the first that is still free.
func colorOf(label string, drawn []figure.Series) (color int) {
	if own := slices.Index(colors, label); own >= 0 {
		return own
	}
	for slices.ContainsFunc(drawn, func(s figure.Series) bool { return s.Color == color }) {
		color++
	}
	return color
}

// PaperFigures redraws the paper's, by file name.
func PaperFigures(points []Point) map[string]Figure {
	var missed, times, nmse []figure.Chart
	named := func(keep func(*Point) bool) func(*Point) string {
		return func(p *Point) string {
			if keep(p) {
				return p.Name
			}
			return ""
		}
	}
	for _, length := range []int{20, 30, 50} {
		times = append(times, chart(fmt.Sprintf("L = %d, M = 40", length), points, activeAxis, timeMeasure, named(func(p *Point) bool {
			return p.Scene.Length == length && p.Scene.Antennas == 40 && p.Name != unprunedName
		})))
		for _, active := range []int{20, 30, 40} {
			title := fmt.Sprintf("L = %d, K = %d", length, active)
			isHere := func(p *Point) bool { return p.Scene.Length == length && p.Scene.Active == active }
			missed = append(missed, chart(title, points, antennasAxis, missedMeasure, named(func(p *Point) bool {
				return isHere(p) && p.Name != unprunedName
			})))
			if length == nmseLength {
				nmse = append(nmse, chart(title, points, antennasAxis, nmseMeasure, named(func(p *Point) bool {
					return isHere(p) && (strings.HasPrefix(p.Name, "sca") || p.Name == "mp")
				})))
			}
		}
	}
	return map[string]Figure{"figure1.png": {missed, 3}, "figure2.png": {times, 3}, "figure3.png": {nmse, 3}}
}

func distinct(points []Point, a axis) int {
	values := map[float64]bool{}
	for i := range points {
		values[a.value(&points[i])] = true
	}
	return len(values)
}

// labeller names a point by its solver and the sizes that vary, but for the one on the x axis.
func labeller(points []Point, x string) func(*Point) string {
	varying := slices.DeleteFunc(slices.Clone(sizeAxes), func(a axis) bool { return a.short == x || distinct(points, a) < 2 })
	return func(p *Point) string {
		name := p.Name
		for _, a := range varying {
			name += fmt.Sprintf(", %s=%g", a.short, a.value(p))
		}
		return name
	}
}

func sortedAlong(points []Point, x axis) []Point {
	return slices.SortedStableFunc(slices.Values(points), func(a, b Point) int { return cmp.Compare(x.value(&a), x.value(&b)) })
}

// SweepFigures draws each measure against the size that takes the most values.
func SweepFigures(points []Point) map[string]Figure {
	x := slices.MaxFunc(sizeAxes, func(a, b axis) int { return distinct(points, a) - distinct(points, b) })
	points = sortedAlong(points, x)
	var charts []figure.Chart
	for _, y := range []measure{missedMeasure, ghostsMeasure, nmseMeasure, timeMeasure} {
		charts = append(charts, chart("", points, x, y, labeller(points, x.short)))
	}
	if hearsPayload(points) {
		charts = append(charts, chart("", points, x, symbolsMeasure, labeller(points, x.short)))
	}
	return map[string]Figure{"curves.png": {charts, 2}}
}

// ROCFigures draws misses against the false alarms that were measured.
func ROCFigures(points []Point) map[string]Figure {
	x := axis{label: "false alarms per silent device", value: func(p *Point) float64 { return p.FalseAlarms.Value() }}
	c := chart("", points, x, missedMeasure, labeller(points, ""))
	c.LogX = true
	return map[string]Figure{"roc.png": {[]figure.Chart{c}, 1}}
}

// isDashed picks the lines that often lie on another, so that both show.
func isDashed(label string) bool { return label == "fast" || strings.Contains(label, plainSuffix) }
