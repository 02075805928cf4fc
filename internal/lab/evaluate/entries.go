package evaluate

import (
	"github.com/sdr-jadce/sdr-jadce/internal/lab/figure"
)

// Entry is how a detector did on given frames, against their truth.
type Entry struct {
	Name string
	Tally
	BySNR, ByLoad []Bin
}

// Bin is the misses among the senders of about one SNR, or in the frames of about one load.
type Bin struct {
	Middle float64
	Missed Mean
}

func entryRows(entries []Entry, fill func(*row, *Point)) [][]string {
	points := make([]Point, len(entries))
	for i, e := range entries {
		points[i] = Point{Name: e.Name, Tally: e.Tally}
	}
	return rowsOf(points, fill)
}

// EntryTable sets detectors side by side, for people.
func EntryTable(entries []Entry) string {
	return aligned(entryRows(entries, func(r *row, p *Point) {
		r.add("results", "%s", p.Name)
		r.add("frames", "%.0f", p.Ghosts.Count)
		r.add("missed", "%s", p.Missed.OrBound())
		r.add("false alarms per frame", "%v", p.Ghosts)
		r.add("per silent device", "%s", p.FalseAlarms.OrBound())
		r.add("NMSE", "%v", p.NMSE)
	}))
}

// EntryCSV names its columns as CSV does.
func EntryCSV(entries []Entry) []byte {
	return figure.CSV(entryRows(entries, func(r *row, p *Point) {
		r.add("results", "%s", figure.Cell(p.Name))
		r.add("frames", "%.0f", p.Ghosts.Count)
		r.mean("missed", p.Missed)
		r.bounds("missed", p.Missed)
		r.mean("false_alarms", p.FalseAlarms)
		r.bounds("false_alarms", p.FalseAlarms)
		r.mean("false_alarms_per_frame", p.Ghosts)
		r.mean("nmse", p.NMSE)
		for _, m := range payloadMeasures {
			r.mean(m.column, m.of(p))
		}
	}))
}

// EntryFigures draws each detector's misses against the sender's SNR, and against the load.
func EntryFigures(entries []Entry) Figures {
	bySNR := figure.Chart{Name: "by snr", X: "SNR of the sender, dB", Y: missedMeasure.label, LogY: true}
	byLoad := figure.Chart{Name: "by load", X: "senders in the frame", Y: missedMeasure.label, LogY: true}
	for i, e := range entries {
		for chart, bins := range map[*figure.Chart][]Bin{&bySNR: e.BySNR, &byLoad: e.ByLoad} {
			line := figure.Series{Label: e.Name, Color: i}
			for _, bin := range bins {
				extend(&line, bin.Middle, bin.Missed, 1)
			}
			chart.Series = append(chart.Series, line)
		}
	}
	return Figures{"missed": {Charts: []figure.Chart{bySNR, byLoad}, Columns: 2}}
}
