package inspect

import (
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const (
	// An instant is an impulse at this many times its window's median power. Gaussian noise never gets there.
	impulseRatio = 30
	// leastShare of the windows must hold a wideband interferer for it to be named.
	leastShare = 0.05
)

// Tone is an interfering carrier. Its Frequency is in cycles per sample.
type Tone struct{ Level, Frequency float64 }

// Interference is what is there when no device sends. Levels are per sample and antenna, as a ratio to the noise.
type Interference struct {
	Tones []Tone
	// Wideband is the level of other signals that come from a few places, in the WidebandShare of the time that they
	// are on. They lie from Lowest to Highest, in cycles per sample.
	Wideband, WidebandShare float64
	Lowest, Highest         float64
	// Impulses is the share of the instants that are far over the rest.
	Impulses float64
	// IsUnsure says that no silent window was known, so that the quietest moments stood in for it.
	IsUnsure bool
}

// Interference measures it in the silent window of a Framing, or without one in the quietest moments.
func (s *Survey) Interference(f *Framing) Interference {
	antennas := s.excerpts.antennas
	found := Interference{IsUnsure: f == nil || f.QuietLength == 0}
	windows := s.excerpts.quietest(quietShare)
	if !found.IsUnsure {
		windows = f.windows
	}
	if len(windows) == 0 {
		return found
	}
	windows, found.Impulses = withoutImpulses(windows, antennas)
	quiet := newCovariance(windows, antennas)

	var beams []beamPowers
	var noises []float64
	for _, window := range windows {
		quiet.evenOut(window)
		beams = append(beams, splitBeams(window, antennas))
		noises = append(noises, beams[len(beams)-1].noise)
	}
	spectrum := newWindowSpectrum(windows, antennas)
	noise := quantile(noises, 0.5)
	if antennas <= 2 { // too few to tell a beam from the noise
		noise = min(noise, quantile(spectrum.density, 0.5))
	}
	if !(noise > 0) {
		return found
	}
	found.Tones = spectrum.takeTones(noise)
	if f == nil || !found.IsUnsure { // where pilots fill the frames, they are what the quietest moments hold
		found.setWideband(beams, noise, spectrum)
	}
	return found
}

// withoutImpulses copies windows with their impulses blanked, and returns the share of those.
func withoutImpulses(windows [][]complex64, antennas int) (blanked [][]complex64, share float64) {
	impulses, instants := 0, 0
	for _, window := range windows {
		window = slices.Clone(window)
		var powers []float64
		for instant := range slices.Chunk(window, antennas) {
			powers = append(powers, totalEnergy(instant))
		}
		highest := impulseRatio * quantile(powers, 0.5)
		for i, power := range powers {
			// A burst lasts, and an impulse has an ordinary neighbour on each side.
			isAlone := (i == 0 || powers[i-1] < power/4) && (i+1 == len(powers) || powers[i+1] < power/4)
			if power > highest && highest > 0 && isAlone {
				clear(window[i*antennas:][:antennas])
				impulses++
			}
		}
		instants += len(powers)
		blanked = append(blanked, window)
	}
	return blanked, float64(impulses) / float64(instants)
}

// beamPowers is a window's power per sample and antenna: what comes from a few places, and the rest.
type beamPowers struct{ directed, noise float64 }

// splitBeams takes the directions that white noise could not give as directed.
func splitBeams(window []complex64, antennas int) beamPowers {
	const margin = 2 // for noise that is band-limited, or not quite even
	// The noise is not known, so Learn is given far too little of it, and judges each beam by what the beams leave.
	total := totalEnergy(window)
	units := make([]float64, antennas)
	for i, x := range window {
		if x != 0 {
			units[i%antennas] = 1e-9 * total / float64(len(window))
		}
	}
	var colour noise.Colour
	colour.Reset(sweep.Kernels{}, units)
	live, instants := float64(max(colour.Live(), 1)), float64(len(window)/antennas)
	count := float64(colour.Learn(slices.Clone(window), instants, margin))
	inBeams := 0.0 // in units of the noise
	for _, beam := range colour.Beams {
		inBeams += beam.Noise
	}
	level := total / ((live-count)*(instants-count) + inBeams*instants)
	return beamPowers{directed: level * (inBeams - count) / live, noise: level}
}

// setWideband takes what is directed, and is not the tones, as wideband.
func (i *Interference) setWideband(beams []beamPowers, noise float64, spectrum *windowSpectrum) {
	var levels []float64
	for _, b := range beams {
		if b.directed > 0 {
			levels = append(levels, b.directed/noise)
		}
	}
	share := float64(len(levels)) / float64(len(beams))
	if len(levels) < 2 || share < leastShare {
		return
	}
	total := stat.Mean(levels, nil)
	rest := total
	for t := range i.Tones {
		i.Tones[t].Level /= share // the spectrum is a mean over all windows
		rest -= i.Tones[t].Level
	}
	if len(i.Tones) > 0 && rest < total/3 { // within the error of the tones' levels
		return
	}
	i.Wideband = rest
	i.WidebandShare = share
	i.Lowest, i.Highest = spectrum.band(noise)
}
