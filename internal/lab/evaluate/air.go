package evaluate

import (
	"fmt"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/figure"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
)

// plainSuffix ends the name of a point that has the paper's detector.
const plainSuffix = " on the paper's model"

// Condition is a kind of signal. Its Title heads a chart.
type Condition struct {
	Title  string
	Signal *simulate.Config
}

// AirConditions lead from the paper's model to a testbed's signals.
func AirConditions() []Condition {
	pulses := waveform.Waveform{SamplesPerSymbol: 2, Rolloff: 0.35}
	late := simulate.Config{Waveform: pulses, Transmitters: simulate.Cheap(), Air: simulate.Air{LatestDelay: 1, Echoes: 0.1}}
	return []Condition{
		{"ideal transmitters", &simulate.Config{Waveform: pulses}},
		{"cheap transmitters", &simulate.Config{Waveform: pulses, Transmitters: simulate.Cheap()}},
		{"cheap and late with echoes", &late},
	}
}

// BesideThePaper gives each point in each Condition twice: as it is, and with the paper's detector.
func BesideThePaper(points []Point, conditions []Condition) (pairs []Point) {
	for _, condition := range conditions {
		for _, ours := range points {
			ours.Condition = condition.Title
			ours.Signal = condition.Signal
			pairs = append(pairs, ours, ours.plain())
		}
	}
	return pairs
}

// plain is the point with the paper's detector, which allows for no distortion, delay or frequency offset.
func (p Point) plain() Point {
	p.Name += plainSuffix
	p.Config.PaperModel = true
	p.IsPlain = true
	return p
}

// AirFigures draws misses and false alarms against the SNR, with a column for each Condition.
func AirFigures(points []Point, askedRate float64) Figures {
	var missed, ghosts []figure.Chart
	var titles []string
	label := labeller(points, snrAxis.short)
	points = sortedAlong(points, snrAxis)
	for i := range points {
		title := points[i].Condition
		if slices.Contains(titles, title) {
			continue
		}
		titles = append(titles, title)
		shown := slices.DeleteFunc(slices.Clone(points), func(p Point) bool { return p.Condition != title })

		misses := chart(title, shown, snrAxis, missedMeasure, label)
		misses.Least, misses.Most = 1e-3, 1
		missed = append(missed, misses)

		alarms := chart(title, shown, snrAxis, ghostsMeasure, label)
		alarms.Least, alarms.Most = askedRate/30, min(askedRate*300, 1)
		alarms.Series = append(alarms.Series, figure.Series{
			Label: fmt.Sprintf("asked for: %g", askedRate), Color: figure.Black, Dashed: true,
			X: []float64{snrAxis.value(&shown[0]), snrAxis.value(&shown[len(shown)-1])}, Y: []float64{askedRate, askedRate},
		})
		ghosts = append(ghosts, alarms)
	}
	return Figures{"air": {Charts: slices.Concat(missed, ghosts), Columns: len(titles)}}
}
