package inspect

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/figure"
)

const (
	// plottedPoints bounds the points of a line.
	plottedPoints = 1000
	// plottedWindow is the length of the windows of the spectrum.
	plottedWindow = 256
)

// Picture draws the power over a frame, or over time if found is nil, and the spectrum.
func (s *Survey) Picture(found *Framing) ([]byte, error) {
	power := s.powerOverTime()
	if found != nil && found.Profile != nil {
		power = found.powerOverFrame()
	}
	return figure.PNG([]figure.Chart{power, s.spectrum()}, 2)
}

// levelSeries has powers in decibels, averaged down to what a plot can show. The first is at the given sample.
func levelSeries(powers []float64, first float64) (line figure.Series) {
	step := len(powers)/plottedPoints + 1
	for start := 0; start < len(powers); start += step {
		line.X = append(line.X, first+float64(start))
		line.Y = append(line.Y, decibels(stat.Mean(powers[start:min(start+step, len(powers))], nil)))
	}
	return line
}

func (s *Survey) powerOverTime() figure.Chart {
	longest := s.excerpts.longest()
	var powers []float64
	for instant := range slices.Chunk(longest.samples, s.excerpts.antennas) {
		powers = append(powers, totalEnergy(instant)/float64(len(instant)))
	}
	line := levelSeries(powers, float64(longest.start))
	return figure.Chart{Title: "Power over time", X: "sample", Y: "dB over the mean", Series: []figure.Series{line}}
}

func (f *Framing) powerOverFrame() figure.Chart {
	window := levelSeries(f.Profile[f.QuietStart:][:f.QuietLength], float64(f.QuietStart))
	window.Label = "noise window"
	window.Color = 2
	return figure.Chart{
		Title: "Mean power over a frame", X: "samples from the pilot's start", Y: "dB over the quietest part",
		Series: []figure.Series{levelSeries(f.Profile, 0), window},
	}
}

func (s *Survey) spectrum() figure.Chart {
	chart := figure.Chart{Title: "Spectrum, without DC", X: "frequency, cycles per sample", Y: "dB over the mean"}
	if s.SampleRate > 0 {
		chart.X = "frequency from the centre, kHz"
	}
	windows := slices.Collect(slices.Chunk(s.excerpts.longest().samples, plottedWindow*s.excerpts.antennas))
	if len(windows) > 1 {
		windows = windows[:len(windows)-1] // which may be short
	} else if len(windows) == 0 {
		return chart
	}
	spectrum := newWindowSpectrum(windows, s.excerpts.antennas)
	mean := stat.Mean(spectrum.density, nil)
	var line figure.Series
	for bin := 0; bin < spectrumBins; bin += spectrumBins / (2 * plottedWindow) {
		line.X = append(line.X, cmp.Or(s.SampleRate/1e3, 1)*spectrum.frequency(bin))
		line.Y = append(line.Y, decibels(spectrum.density[bin]/mean))
	}
	chart.Series = []figure.Series{line}
	return chart
}
