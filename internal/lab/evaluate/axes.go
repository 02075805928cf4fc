package evaluate

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Setting is the value that a point has of a swept flag.
type Setting struct {
	// Text is as it was typed, and Value the same in the Unit.
	Flag, Text, Unit string
	Value            float64
}

func (p *Point) settingsText() (text string) {
	for _, s := range p.Settings {
		text += fmt.Sprintf(", %s=%s", s.Flag, s.Text)
	}
	return text
}

// axis is something that a point has a value of.
type axis struct {
	flag, short, label string
	value              func(*Point) float64
}

var (
	antennasAxis = axis{"antennas", "M", "antennas M", func(p *Point) float64 { return float64(p.Scene.Antennas) }}
	activeAxis   = axis{"active", "K", "active devices K", func(p *Point) float64 { return float64(p.Scene.Active) }}
	snrAxis      = axis{"snr", "SNR", "middle of the SNR range, dB", func(p *Point) float64 { return (p.Scene.MinSNR + p.Scene.MaxSNR) / 2 }}
	sizeAxes     = []axis{
		antennasAxis, activeAxis,
		{"length", "L", "pilot length L", func(p *Point) float64 { return float64(p.Scene.Length) }},
		{"devices", "N", "devices N", func(p *Point) float64 { return float64(p.Scene.Devices) }},
		snrAxis,
	}
)

// axesOf lists the swept flags, which all points have in the same order, and then the sizes.
func axesOf(points []Point) (axes []axis) {
	for i := 0; len(points) > 0 && i < len(points[0].Settings); i++ {
		s := points[0].Settings[i]
		a := axis{s.Flag, s.Flag, s.Flag, func(p *Point) float64 { return p.Settings[i].Value }}
		if s.Unit != "" {
			a.label += ", " + s.Unit
		}
		axes = append(axes, a)
	}
	return append(axes, sizeAxes...)
}

// values are those that the points take, in rising order.
func (a axis) values(points []Point) (values []float64) {
	for i := range points {
		values = append(values, a.value(&points[i]))
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// isLogarithmic reports whether the points lie more evenly on such an axis, as rates of 1e-4, 1e-3 and 1e-2 do.
func (a axis) isLogarithmic(points []Point) bool {
	values := a.values(points)
	first, middle, last := values[0], values[len(values)/2], values[len(values)-1]
	const leastSpan = 30
	return first > 0 && last > leastSpan*first && (len(values) == 2 || middle < (math.Sqrt(first*last)+(first+last)/2)/2)
}

// Axes lists the flags that the points differ in, the one with the most values first.
func Axes(points []Point) (flags []string) {
	axes := axesOf(points)
	slices.SortStableFunc(axes, func(a, b axis) int { return len(b.values(points)) - len(a.values(points)) })
	for _, a := range axes {
		if len(a.values(points)) > 1 {
			flags = append(flags, a.flag)
		}
	}
	return flags
}

// labeller names a point by its solver and all that varies, but for what is on the x axis.
func labeller(points []Point, x string) func(*Point) string {
	varying := slices.DeleteFunc(axesOf(points), func(a axis) bool { return a.short == x || len(a.values(points)) < 2 })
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
