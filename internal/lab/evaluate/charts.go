package evaluate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/figure"
)

// Figures are named as their files are, without the ending.
type Figures map[string]figure.Figure

// colors keeps a solver's colour the same in every figure.
var colors = []string{"sca", "cwo", "em", "mp", "fast", "sca+refine", unprunedName}

// chart has a line for each label that it gives a point, and rings for the paper's values.
func chart(title string, points []Point, x axis, y measure, label func(*Point) string) figure.Chart {
	c := figure.Chart{Name: y.column + " " + title, Title: title, X: x.label, Y: y.label, LogY: true}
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
		extend(ours, x.value(p), y.of(p), y.scale)
		if printed, ok := p.Printed(y.metric); ok {
			theirs.X = append(theirs.X, x.value(p))
			theirs.Y = append(theirs.Y, printed)
		}
	}
	return c
}

// extend adds a point to a line, with its confidence interval.
func extend(line *figure.Series, x float64, y Mean, scale float64) {
	low, high := y.Bounds()
	line.X, line.Y = append(line.X, x), append(line.Y, scale*y.Value())
	line.Low, line.High = append(line.Low, scale*low), append(line.High, scale*high)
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

// PaperFigures redraws the paper's.
func PaperFigures(points []Point) Figures {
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
	return Figures{"figure1": {Charts: missed, Columns: 3}, "figure2": {Charts: times, Columns: 3}, "figure3": {Charts: nmse, Columns: 3}}
}

// SweepFigures draws each measure against a flag: one of Axes, or for a lone point none.
func SweepFigures(points []Point, flag string) Figures {
	x := antennasAxis
	for _, a := range axesOf(points) {
		if a.flag == flag {
			x = a
		}
	}
	points = sortedAlong(points, x)
	var charts []figure.Chart
	for _, y := range append([]measure{missedMeasure, ghostsMeasure, nmseMeasure, timeMeasure}, payloadMeasures...) {
		c := chart("", points, x, y, labeller(points, x.short))
		c.LogX = x.isLogarithmic(points)
		charts = append(charts, c)
	}
	return Figures{"curves": {Charts: charts, Columns: 2}}
}

// ROCFigures draws misses against the false alarms that were measured.
func ROCFigures(points []Point) Figures {
	x := axis{label: "false alarms per silent device", value: func(p *Point) float64 { return p.FalseAlarms.Value() }}
	c := chart("", points, x, missedMeasure, labeller(points, ""))
	c.LogX = true
	return Figures{"roc": {Charts: []figure.Chart{c}, Columns: 1}}
}

// isDashed picks the lines that often lie on another, so that both show.
func isDashed(label string) bool { return label == "fast" || strings.Contains(label, plainSuffix) }
