package inspect

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	shortestSilence, longestSilence = 8, 512
	// The power over a frame is a mean over at most so many frames and instants.
	profiledFrames, profiledInstants = 200, 1 << 18
	// noiseSlack is how far a silent window's noise may exceed what the detector found under the pilots.
	noiseSlack = 1.25
	// unevenNoise is about twice the unevenness that white noise shows in the fewest windows.
	unevenNoise = 3
)

// Silence is the longest stretch of a frame in which no device sends.
type Silence struct {
	// QuietLength is 0 if there is none. QuietStart counts from the pilot.
	QuietStart, QuietLength int
	// Profile is the mean power over a frame from its pilot on, where 1 is the lowest level.
	Profile []float64

	// unevenness is how much louder the noise is in one part of the signal's band than in another, as a ratio.
	unevenness float64
	// windows has the silent samples of some frames.
	windows [][]complex64
}

// findSilence looks at the frames of a cell that lie before an end. A payload bounds the silence, so it finds that too.
func (r *searcher) findSilence(c cell, period, end int64) (Silence, Payload) {
	busy := slices.DeleteFunc(slices.Clone(c.busy), func(start int64) bool { return r.excerpts.holding(start, period) == nil })
	if len(busy) == 0 {
		return Silence{}, Payload{}
	}
	s := Silence{Profile: r.profile(busy, int(period))}
	level := r.placeSilence(&s, c)
	floats.Scale(1/level, s.Profile)
	for _, start := range r.excerpts.frames(floorMod(c.start, period), period, int(period), profiledFrames) {
		if s.QuietLength > 0 && (start+period <= end || s.windows == nil) {
			s.windows = append(s.windows, r.excerpts.at(start+int64(s.QuietStart), s.QuietLength))
		}
	}
	if s.QuietLength == 0 || r.noiseIn(s.windows) > noiseSlack*c.noise {
		return Silence{Profile: s.Profile}, r.findPayload(c, int(period), c.noise).ifKnown()
	}
	s.unevenness = r.unevenness(s.windows)

	p := r.findPayload(c, int(period), level)
	payloadEnd, quietEnd := p.PayloadStart+r.Waveform.Length(p.PayloadSymbols), s.QuietStart+s.QuietLength
	if p.PayloadSymbols > 0 && p.PayloadStart-s.QuietStart <= quietEnd-payloadEnd { // a faint payload passes for silence
		s.QuietStart = max(s.QuietStart, payloadEnd+int(math.Ceil(c.MaxDelay))*r.Waveform.DelayUnit())
	} else if p.PayloadSymbols > 0 {
		quietEnd = min(quietEnd, p.PayloadStart)
	}
	if s.QuietLength = quietEnd - s.QuietStart; s.QuietLength < shortestSilence {
		s = Silence{Profile: s.Profile}
	}
	return s, p.ifKnown()
}

// placeSilence sets the start and the length from the profile, and returns the lowest level.
func (r *searcher) placeSilence(s *Silence, c cell) (level float64) {
	pilot := r.Waveform.Length(r.length)
	busy := min(pilot+int(math.Ceil(c.MaxDelay))*r.Waveform.DelayUnit(), len(s.Profile))
	between := s.Profile[busy:]
	if len(between) < shortestSilence {
		return stat.Mean(s.Profile, nil)
	}
	start, length, scatter := quietestRun(between)
	if length < shortestSilence {
		return stat.Mean(s.Profile, nil)
	}
	level = stat.Mean(between[start:][:length], nil)
	// Payloads are as strong as pilots, so a level that is not clearly under the pilots' is no silence.
	uncertainty := scatter * math.Sqrt(float64(r.Waveform.DelayUnit())*(1/float64(length)+1/float64(pilot)))
	if stat.Mean(s.Profile[:pilot], nil) > level*(1+4*uncertainty) {
		s.QuietStart = busy + start + min(max(length-longestSilence, 0)/2, longestSilence)
		s.QuietLength = min(length, longestSilence)
	}
	return level
}

// unevenness compares the loud and the quiet frequencies at which the pilots lie. Whitening has taken out what comes
// from one place, and a tone is too narrow to count. It is 0 if the windows are too few to tell.
func (r *searcher) unevenness(windows [][]complex64) float64 {
	const fewestWindows, outerBand = 8, 0.15
	if len(windows) < fewestWindows {
		return 0
	}
	antennas := r.excerpts.antennas
	whitener := newWhitener(r.survey.quiet, longestSilence, false)
	var whitened [][]complex64
	for _, window := range windows[:min(len(windows), 2*fewestWindows)] {
		window = slices.Clone(window)
		whitener.whitenInPlace(window)
		whitened = append(whitened, window)
	}
	spectrum := newWindowSpectrum(whitened, antennas)
	var levels []float64
	for bin, density := range spectrum.density {
		if r.carriesPilots(spectrum.frequency(bin)) {
			levels = append(levels, density)
		}
	}
	if len(levels) == 0 {
		return 0
	}
	return quantile(levels, 1-outerBand) / quantile(levels, outerBand)
}

// carriesPilots says whether a frequency, in cycles per sample, lies in the pilots' band.
func (r *searcher) carriesPilots(frequency float64) bool {
	return r.Waveform.Carries(frequency - r.Shift)
}

// colourDoubt says that the noise is not white where the pilots lie, or is empty.
func (s *Silence) colourDoubt() string {
	if !(s.unevenness > unevenNoise) {
		return ""
	}
	return fmt.Sprintf("the noise is band-limited: it varies by %.0f dB over the pilots' band, and the detector takes it for white; "+
		"widen the radio's filter, or narrow the signal", decibels(s.unevenness))
}

// profile is the mean whitened power at each sample of the frames. Rare peaks are cut down, so that impulses hardly count.
func (r *searcher) profile(starts []int64, period int) []float64 {
	const ceiling, usualShare = 4, 0.8
	envelopes := make([][]float64, len(starts))
	for i, start := range starts {
		envelopes[i] = r.survey.quiet.envelope(r.excerpts.at(start, period))
	}
	profile := make([]float64, period)
	powers := make([]float64, len(starts))
	for at := range profile {
		for i := range powers {
			powers[i] = envelopes[i][at]
		}
		highest := ceiling * quantile(powers, usualShare)
		for _, power := range powers {
			profile[at] += min(power, highest) / float64(len(powers))
		}
	}
	return profile
}

// quietestRun finds the longest run of levels that are as low as the lowest, up to their relative scatter.
func quietestRun(levels []float64) (start, length int, scatter float64) {
	const sigmas, slack = 6, 0.03
	steps := make([]float64, len(levels)-1)
	for i := range steps {
		steps[i] = math.Abs(levels[i+1]-levels[i]) / (levels[i+1] + levels[i] + 1e-30)
	}
	scatter = 2.1 * quantile(steps, 0.5) // for normal levels, the median step is 0.48 standard deviations

	floor := math.Inf(1)
	for i := 0; i+shortestSilence <= len(levels); i++ {
		floor = min(floor, stat.Mean(levels[i:][:shortestSilence], nil))
	}
	run := 0
	for i, level := range levels {
		run++
		if level > floor*(1+slack+sigmas*scatter) {
			run = 0
		} else if run > length {
			start, length = i+1-run, run
		}
	}
	return start, length, scatter
}

// noiseIn is the usual whitened power of silent windows, less what an interferer adds.
func (r *searcher) noiseIn(windows [][]complex64) float64 {
	antennas := r.excerpts.antennas
	w := newWhitener(r.survey.quiet, longestSilence, false)
	var noise []float64
	for _, window := range windows[:min(len(windows), framesChecked)] {
		whitened := slices.Clone(window)
		w.whitenInPlace(whitened)
		noise = append(noise, splitBeams(whitened, antennas).noise)
	}
	return quantile(noise, 0.5)
}
