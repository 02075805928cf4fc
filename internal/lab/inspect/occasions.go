package inspect

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/prach"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

const (
	// The search for occasions takes so many antennas, and ends after so many preambles or instants.
	scannedAntennas, scannedPreambles, scannedInstants = 4, 64, 1 << 26
	listedPreambles                                    = 5
	// fittingShare of the preambles must lie in the occasions of a period.
	fittingShare = 0.8
)

// occasionPeriods are in seconds. A cell with longer ones, or with several subframes, has its occasions among these.
var occasionPeriods = []float64{10e-3, 5e-3, 4e-3, 3e-3, 2e-3, 1e-3, 0.5e-3, 0.25e-3, 0.125e-3}

// Occasions is a Source that looks for a cell's PRACH preambles in the samples that pass through it.
type Occasions struct {
	ingest.Source
	waveform waveform.Waveform
	shift    float64
	scanner  *prach.Scanner
	antennas int

	// samples start at the instant first. next is where the scanner goes on in them.
	samples, decoded []complex64
	first            int64
	next             int
	found            []prach.Arrival
}

// WatchOccasions takes a valid PRACH, and its shift in cycles per sample.
func WatchOccasions(source ingest.Source, w waveform.Waveform, shift float64) *Occasions {
	cell, _ := w.RandomAccess()
	o := &Occasions{Source: source, waveform: w, shift: shift, antennas: min(source.Info().Antennas, scannedAntennas)}
	o.scanner = prach.NewScanner(cell, w.FFT, w.Prefix, o.antennas)
	return o
}

// Read implements ingest.Source.
func (o *Occasions) Read(ctx context.Context) (ingest.Run, error) {
	run, err := o.Source.Read(ctx)
	if err != nil || run.Count == 0 || len(o.found) >= scannedPreambles || run.Index > scannedInstants {
		return run, err
	}
	if len(o.samples) == 0 || run.Index != o.first+int64(len(o.samples)/o.antennas) {
		o.flush()
		o.samples, o.first, o.next = o.silence(), run.Index-int64(o.scanner.Margin()), o.scanner.Margin()
	}
	all, kept := o.Info().Antennas, len(o.samples)
	o.decoded = slices.Grow(o.decoded[:0], run.Count*all)[:run.Count*all]
	if err := run.Decode(o.decoded, 0); err != nil {
		return run, err
	}
	for instant := range slices.Chunk(o.decoded, all) {
		for m := range o.antennas {
			o.samples = append(o.samples, instant[m*all/o.antennas])
		}
	}
	waveform.Rotate(o.samples[kept:], o.antennas, run.Index, -o.shift)
	o.scan()
	return run, nil
}

func (o *Occasions) silence() []complex64 { return make([]complex64, o.scanner.Margin()*o.antennas) }

// flush scans to the end of an unbroken stretch.
func (o *Occasions) flush() {
	if len(o.samples) > 0 {
		o.samples = append(o.samples, o.silence()...)
		o.scan()
		o.samples = nil
	}
}

func (o *Occasions) scan() {
	margin := o.scanner.Margin()
	for o.next+margin < len(o.samples)/o.antennas && len(o.found) < scannedPreambles {
		var arrival *prach.Arrival
		if arrival, o.next = o.scanner.Next(o.samples, o.next); arrival != nil {
			arrival.Sample += o.first
			o.found = append(o.found, *arrival)
		}
	}
	if done := min(o.next, len(o.samples)/o.antennas) - margin; done > margin {
		o.samples, o.first, o.next = slices.Delete(o.samples, 0, done*o.antennas), o.first+int64(done), o.next-done
	}
}

// Framing follows the last Read. It returns what was heard in words, and the occasions, or nil if no period fits. A
// period of 0 is searched for.
func (o *Occasions) Framing(period int) (text string, found *Framing) {
	o.flush()
	if len(o.found) == 0 {
		return "prach     found no preamble: check --prach, --prach-root, --prach-zone and --shift\n", nil
	}
	var words strings.Builder
	fmt.Fprintf(&words, "prach     preambles heard: %d\n", len(o.found))
	for _, a := range o.found[:min(len(o.found), listedPreambles)] {
		fmt.Fprintf(&words, "          at sample %d, with an SNR of %.0f dB\n", a.Sample, 10*math.Log10(a.SNR))
	}
	periods := []int{period}
	for i := 0; period == 0 && i < len(occasionPeriods); i++ {
		periods = append(periods, int(math.Round(occasionPeriods[i]*o.Info().SampleRate)))
	}
	for _, period := range periods {
		if offset, fits := o.offsetAt(period); fits {
			return words.String() + fmt.Sprintf("framing   period %d, offset %d. "+
				"Delays then count from the earliest device, and not from the cell's clock\n",
				period, offset), &Framing{Period: period, Offset: offset}
		}
	}
	return words.String() + "framing   found none: they fit no usual period, or not the one given with --period\n", nil
}

// offsetAt is the earliest arrival of those that a zone of delays holds most of.
func (o *Occasions) offsetAt(period int) (offset int, fits bool) {
	if period < o.waveform.Length(1) {
		return 0, false
	}
	most, p := 0, int64(period)
	for _, earliest := range o.found {
		held := 0
		for _, a := range o.found {
			if ((a.Sample-earliest.Sample)%p+p)%p <= int64(o.waveform.LongestDelay()) {
				held++
			}
		}
		if held > most {
			most, offset = held, int(max(earliest.Sample, 0)%p)
		}
	}
	return offset, float64(most) >= fittingShare*float64(len(o.found))
}
