package evaluate

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/figure"
)

func (p *Point) snr() string { return fmt.Sprintf("%g..%g", p.Scene.MinSNR, p.Scene.MaxSNR) }

// row is a line of a table, which also gathers the table's header.
type row struct{ header, cells []string }

func (r *row) add(head, format string, value any) {
	r.header = append(r.header, head)
	r.cells = append(r.cells, fmt.Sprintf(format, value))
}

// number leaves the cell empty for a value that is not known.
func (r *row) number(head string, x float64, isKnown bool) {
	cell := ""
	if isKnown && !math.IsNaN(x) {
		cell = strconv.FormatFloat(x, 'g', 5, 64)
	}
	r.add(head, "%s", cell)
}

func (r *row) mean(head string, m Mean) {
	r.number(head, m.Value(), true)
	r.number(head+"_ci", m.Interval(), true)
}

func (r *row) bounds(head string, m Mean) {
	low, high := m.Bounds()
	r.number(head+"_low", low, true)
	r.number(head+"_high", high, true)
}

// rowsOf is a header, and then a row for each point.
func rowsOf(points []Point, fill func(*row, *Point)) (rows [][]string) {
	for i := range points {
		var r row
		fill(&r, &points[i])
		if i == 0 {
			rows = append(rows, r.header)
		}
		rows = append(rows, r.cells)
	}
	return rows
}

func aligned(rows [][]string) string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, cells := range rows {
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	_ = table.Flush() // into a string
	return text.String()
}

// Table is for people. Where the paper has a point, it stands beside ours.
func Table(points []Point) string {
	further := measuredIn(points, payloadMeasures)
	return aligned(rowsOf(points, func(r *row, p *Point) {
		missed, printed, ghosts := p.Missed.OrBound(), "-", p.FalseAlarms.OrBound()
		if value, ok := p.Printed("pmd"); ok {
			printed = fmt.Sprintf("%.4g", value)
		} else if p.Name == unprunedName {
			missed, ghosts = "-", "-"
		}
		if p.Condition != "" {
			r.add("signal", "%s", p.Condition)
		}
		for _, s := range p.Settings {
			r.add(s.Flag, "%s", s.Text)
		}
		r.add("solver", "%s", p.Name)
		r.add("rule", "%v", p.Config.Rule)
		p.addSizes(r)
		r.add("SNR dB", "%s", p.snr())
		r.add("missed", "%s", missed)
		r.add("paper", "%s", printed)
		r.add("false alarms", "%s", ghosts)
		r.add("NMSE", "%v", p.NMSE)
		r.add("iterations", "%.1f", p.Iterations.Value())
		r.add("µs", "%.0f", 1e6*p.Seconds.Value())
		for _, m := range further {
			r.add(m.label, "%s", m.of(p).OrBound())
		}
	}))
}

func (p *Point) addSizes(r *row) {
	r.add("L", "%d", p.Scene.Length)
	r.add("N", "%d", p.Scene.Devices)
	r.add("M", "%d", p.Scene.Antennas)
	r.add("K", "%.6g", p.Scene.Load())
}

// CSV has a column ending in _ci for the half-width of each 95 % interval, and for the shares _low and _high for its ends.
func CSV(points []Point) []byte {
	return figure.CSV(rowsOf(points, func(r *row, p *Point) {
		r.add("solver", "%s", p.Name)
		r.add("rule", "%v", p.Config.Rule)
		p.addSizes(r)
		r.add("snr_min_db", "%g", p.Scene.MinSNR)
		r.add("snr_max_db", "%g", p.Scene.MaxSNR)
		r.add("trials", "%.0f", p.Iterations.Count)
		r.mean("missed", p.Missed)
		r.mean("false_alarms", p.FalseAlarms)
		r.mean("nmse", p.NMSE)
		r.mean("iterations", p.Iterations)
		r.mean("seconds", p.Seconds)
		for _, m := range []measure{missedMeasure, nmseMeasure} {
			printed, ok := p.Printed(m.metric)
			r.number("paper_"+m.column, printed, ok)
		}
		r.add("signal", "%s", p.Condition)
		for _, m := range payloadMeasures {
			r.mean(m.column, m.of(p))
		}
		r.bounds("missed", p.Missed)
		r.bounds("false_alarms", p.FalseAlarms)
		for _, s := range p.Settings {
			r.add(strings.ReplaceAll(s.Flag, "-", "_"), "%g", s.Value)
		}
	}))
}
