package evaluate

import "slices"

// measure is one of a Tally's means, as tables and charts show it.
type measure struct {
	// column heads it in results.csv and names its chart's file. label heads it for people.
	column, label string
	// metric is its name in the paper's points, if it has one.
	metric string
	scale  float64
	of     func(*Point) Mean
}

var (
	missedMeasure  = measure{"missed", "missed detections", "pmd", 1, func(p *Point) Mean { return p.Missed }}
	ghostsMeasure  = measure{"false_alarms", "false alarms", "", 1, func(p *Point) Mean { return p.FalseAlarms }}
	nmseMeasure    = measure{"nmse", "NMSE", "nmse", 1, func(p *Point) Mean { return p.NMSE }}
	timeMeasure    = measure{"time", "time per block, ms", "", 1e3, func(p *Point) Mean { return p.Seconds }}
	symbolsMeasure = measure{"symbol_errors", "symbol errors", "", 1, func(p *Point) Mean { return p.SymbolErrors }}
)

// payloadMeasures are those that only some runs have. A row here gives a new one its columns and its chart.
var payloadMeasures = []measure{symbolsMeasure, lostMeasure, rightMeasure, wrongMeasure}

// measuredIn keeps the measures that some point has a value of.
func measuredIn(points []Point, measures []measure) []measure {
	return slices.DeleteFunc(slices.Clone(measures), func(m measure) bool {
		return !slices.ContainsFunc(points, func(p Point) bool { return m.of(&p).Count > 0 })
	})
}
