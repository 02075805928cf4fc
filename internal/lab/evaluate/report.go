package evaluate

import (
	"fmt"
	"math"
	"strings"
	"text/tabwriter"
)

// String gives the value with its 95 % interval.
func (m Mean) String() string {
	if m.Count == 0 {
		return "-"
	}
	return fmt.Sprintf("%.4g ±%.2g", m.Value(), m.Interval())
}

func (p *Point) snr() string { return fmt.Sprintf("%g..%g", p.Scene.MinSNR, p.Scene.MaxSNR) }

// Table is for people. Where the paper has a point, it stands beside ours.
func Table(points []Point) string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	if len(points) > 0 && points[0].Condition != "" {
		fmt.Fprint(table, "signal\t")
	}
	fmt.Fprint(table, "solver\trule\tL\tN\tM\tK\tSNR dB\tmissed\tpaper\tfalse alarms\tNMSE\titerations\tµs")
	hasSymbols := hearsPayload(points)
	if hasSymbols {
		fmt.Fprint(table, "\tsymbol errors")
	}
	fmt.Fprintln(table)
	for i := range points {
		p, printed := &points[i], "-"
		missed, ghosts := p.Missed.String(), p.FalseAlarms.String()
		if value, ok := p.Printed("pmd"); ok {
			printed = fmt.Sprintf("%.4g", value)
		} else if p.Name == unprunedName {
			missed, ghosts = "-", "-"
		}
		if p.Condition != "" {
			fmt.Fprint(table, p.Condition, "\t")
		}
		fmt.Fprintf(table, "%s\t%v\t%d\t%d\t%d\t%.4g\t%s\t%s\t%s\t%s\t%v\t%.1f\t%.0f", p.Name, p.Config.Rule, p.Scene.Length, p.Scene.Devices,
			p.Scene.Antennas, p.Scene.Load(), p.snr(), missed, printed, ghosts, p.NMSE, p.Iterations.Value(), 1e6*p.Seconds.Value())
		if hasSymbols {
			fmt.Fprint(table, "\t", p.SymbolErrors)
		}
		fmt.Fprintln(table)
	}
	_ = table.Flush() // into a string
	return text.String()
}

// CSV has a column ending in _ci for the half-width of each 95 % interval.
func CSV(points []Point) string {
	var text strings.Builder
	text.WriteString("solver,rule,L,N,M,K,snr_min_db,snr_max_db,trials,missed,missed_ci,false_alarms,false_alarms_ci,nmse,nmse_ci," +
		"iterations,iterations_ci,seconds,seconds_ci,paper_missed,paper_nmse,signal,symbol_errors,symbol_errors_ci\n")
	cell := func(x float64, ok bool) {
		if text.WriteByte(','); ok && !math.IsNaN(x) {
			fmt.Fprintf(&text, "%.5g", x)
		}
	}
	for i := range points {
		p, s := &points[i], points[i].Scene
		fmt.Fprintf(&text, "%s,%v,%d,%d,%d,%.6g,%g,%g,%.0f",
			p.Name, p.Config.Rule, s.Length, s.Devices, s.Antennas, s.Load(), s.MinSNR, s.MaxSNR, p.Iterations.Count)
		for _, m := range []Mean{p.Missed, p.FalseAlarms, p.NMSE, p.Iterations, p.Seconds} {
			cell(m.Value(), true)
			cell(m.Interval(), true)
		}
		cell(p.Printed("pmd"))
		cell(p.Printed("nmse"))
		fmt.Fprintf(&text, ",%s", p.Condition)
		cell(p.SymbolErrors.Value(), true)
		cell(p.SymbolErrors.Interval(), true)
		text.WriteByte('\n')
	}
	return text.String()
}
