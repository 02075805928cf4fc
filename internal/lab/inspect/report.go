package inspect

import (
	"fmt"
	"maps"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/figure"
)

func decibels(power float64) float64 { return 10 * math.Log10(power) }

// String describes the capture and its antennas.
func (s *Survey) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "samples   %d x %d antennas, %v\n", s.Samples, len(s.Antennas), s.Format)
	if s.SampleRate > 0 {
		fmt.Fprintf(&text, "rate      %.10g S/s\nduration  %.6g s\n", s.SampleRate, float64(s.Samples+s.Lost)/s.SampleRate)
	} else {
		text.WriteString("rate      unknown; --sample-rate gives the duration\n")
	}
	if s.Frequency != 0 {
		fmt.Fprintf(&text, "centre    %.10g Hz\n", s.Frequency)
	}
	if !s.Start.IsZero() {
		fmt.Fprintf(&text, "start     %s\n", s.Start.UTC().Format(time.RFC3339Nano))
	}
	fmt.Fprintf(&text, "gaps      %d marked, of %d samples in all", s.Gaps, s.Lost)
	for _, gap := range s.FirstGaps {
		fmt.Fprintf(&text, "; %d at %d", gap[1], gap[0])
	}
	if s.Restarts > 0 {
		fmt.Fprintf(&text, "\nrestarts  %d", s.Restarts)
	}
	if s.Measured < s.Samples {
		fmt.Fprintf(&text, "\nlevels    from the first %d samples", s.Measured)
	}
	text.WriteString("\n\nantenna  power dB   DC dB  state\n")
	for m, a := range s.Antennas {
		var states []string
		for _, condition := range slices.Sorted(maps.Keys(a.Faults)) {
			states = append(states, fmt.Sprintf("%s (%.3g %% of the time)", condition, 100*a.Faults[condition]))
		}
		dc := real(a.DC * cmplx.Conj(a.DC))
		if dc > a.Power/10 && a.Power > 1e-9*dc {
			states = append(states, "DC offset")
		} else if states == nil {
			states = []string{"ok"}
		}
		fmt.Fprintf(&text, "%7d  %8.1f  %6.1f  %s\n", m, decibels(a.Power), decibels(dc), strings.Join(states, ", "))
	}
	return text.String()
}

// Picture draws the power over a frame, or over time if found is nil, and the spectrum.
func (s *Survey) Picture(found *Framing) ([]byte, error) {
	power := figure.Chart{Title: "Power over time", X: "sample", Y: "dB over the mean"}
	profile, first := make([]float64, s.longest.instants()), float64(s.longest.index)
	for i, x := range s.longest.samples {
		profile[i/s.longest.antennas] += float64(real(x)*real(x)+imag(x)*imag(x)) / float64(s.longest.antennas)
	}
	if found != nil {
		power, profile, first = figure.Chart{Title: "Mean power over a frame", X: "samples from the pilot's start", Y: "dB over the noise"}, found.Profile, 0
	}
	line, window := figure.Series{}, figure.Series{Label: "noise window", Color: 2}
	for start, step := 0, len(profile)/1000+1; start < len(profile); start += step {
		part, total := profile[start:min(start+step, len(profile))], 0.0
		for _, level := range part {
			total += level / float64(len(part))
		}
		line.X, line.Y = append(line.X, first+float64(start)), append(line.Y, decibels(total))
		if found != nil && start >= found.QuietStart && start < found.QuietStart+found.QuietLength {
			window.X, window.Y = append(window.X, float64(start)), append(window.Y, decibels(total))
		}
	}
	power.Series = []figure.Series{line, window}
	return figure.PNG([]figure.Chart{power, s.spectrum()}, 2)
}

// spectrum averages Hann-windowed periodograms over time and antennas.
func (s *Survey) spectrum() figure.Chart {
	const size, mostSegments = 256, 256
	chart, scale := figure.Chart{Title: "Spectrum, without DC", X: "frequency, cycles per sample", Y: "dB over the mean"}, 1.0
	if s.SampleRate > 0 {
		chart.X, scale = "frequency from the centre, kHz", s.SampleRate/1e3
	}
	fft, segment, power, total := fourier.NewCmplxFFT(size), make([]complex128, size), make([]float64, size), 0.0
	for start := 0; start+size <= min(s.longest.instants(), size*mostSegments); start += size {
		for m := range s.longest.antennas {
			for i := range segment {
				segment[i] = complex128(s.longest.samples[(start+i)*s.longest.antennas+m]) * complex(1-math.Cos(2*math.Pi*float64(i)/size), 0)
			}
			for i, x := range fft.Coefficients(segment, segment) {
				power[(i+size/2)%size] += real(x * cmplx.Conj(x))
				total += real(x*cmplx.Conj(x)) / size
			}
		}
	}
	var line figure.Series
	for i, level := range power {
		line.X, line.Y = append(line.X, scale*(float64(i)/size-0.5)), append(line.Y, decibels(level/total))
	}
	chart.Series = []figure.Series{line}
	return chart
}
