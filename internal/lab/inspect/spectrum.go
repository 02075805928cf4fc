package inspect

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/fft"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const (
	// A tone stands this far over the spectrum on both sides of it.
	toneRatio = 5
	mostTones = 4
	// spectrumBins pads the windows, so that a tone's frequency can be read finely.
	spectrumBins = 4096
	// A window's spectrum is summed over so many antennas, and of so many windows.
	spectrumAntennas, spectrumWindows = 4, 64
)

// windowSpectrum is the mean periodogram of some windows, from -1/2 cycle per sample up. White noise reads as its power.
type windowSpectrum struct {
	density []float64
	// resolution is the bins that one over a window's length spans.
	resolution float64
}

func newWindowSpectrum(windows [][]complex64, antennas int) *windowSpectrum {
	length := len(windows[0]) / antennas
	s := &windowSpectrum{density: make([]float64, spectrumBins), resolution: spectrumBins / float64(length)}
	taper := make([]float64, length)
	for i := range taper {
		taper[i] = 1 - math.Cos(2*math.Pi*(float64(i)+0.5)/float64(length)) // Hann's
	}
	plan := fft.New(spectrumBins, spectrumAntennas, sweep.Kernels{})
	padded := make([]complex64, spectrumBins*spectrumAntennas)
	count := min(len(windows), spectrumWindows)
	for w := range count {
		window := windows[w*len(windows)/count]
		clear(padded)
		for i, weight := range taper {
			for turn := range spectrumAntennas {
				padded[i*spectrumAntennas+turn] = window[i*antennas+(w*spectrumAntennas+turn)%antennas] * complex(float32(weight), 0)
			}
		}
		plan.Forward(padded, padded)
		for i, x := range padded {
			s.density[(i/spectrumAntennas+spectrumBins/2)%spectrumBins] += energy(complex128(x))
		}
	}
	floats.Scale(1/(floats.Dot(taper, taper)*float64(count*spectrumAntennas)), s.density)
	return s
}

func (s *windowSpectrum) frequency(bin int) float64 { return float64(bin)/spectrumBins - 0.5 }

// takeTones lists the narrow peaks, and cuts them out of the spectrum.
func (s *windowSpectrum) takeTones(noise float64) (tones []Tone) {
	// A Hann taper's main lobe ends two resolutions from its peak, and its noise bandwidth is one and a half.
	lobe := int(2 * s.resolution)
	bandwidth := 1.5 * s.resolution / spectrumBins
	for range mostTones {
		bin := floats.MaxIdx(s.density)
		beside := max(s.density[(bin+lobe)%spectrumBins], s.density[(bin+spectrumBins-lobe)%spectrumBins])
		level := (s.density[bin] - beside) * bandwidth / noise
		isSidelobe := len(tones) > 0 && level < tones[0].Level/300
		if s.density[bin] < toneRatio*max(beside, noise) || isSidelobe {
			break
		}
		tones = append(tones, Tone{Level: level, Frequency: s.frequency(bin)})
		for i := -lobe; i <= lobe; i++ {
			s.density[(bin+spectrumBins+i)%spectrumBins] = beside
		}
	}
	return tones
}

// band is the range of frequencies in which the spectrum exceeds the noise by a third of the most that it does.
func (s *windowSpectrum) band(noise float64) (lowest, highest float64) {
	least := noise + (slices.Max(s.density)-noise)/3
	lowest, highest = 0.5, -0.5
	for bin, density := range s.density {
		if density >= least {
			lowest, highest = min(lowest, s.frequency(bin)), max(highest, s.frequency(bin+1))
		}
	}
	return min(lowest, highest), max(lowest, highest)
}
