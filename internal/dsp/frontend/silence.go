package frontend

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// Silence learns from noise windows: each antenna's DC offset and noise power, and the interference.
type Silence struct {
	// Oversampling is the most by which the signal's filter raises interference over the noise, for windows that
	// are learned without that filter. The beams are so much stronger.
	Oversampling float64

	blanker      *Blanker
	offsets      *offsets
	tracker      *tracker
	converter    converter
	interference *interference

	isLeftOut []bool
	colour    noise.Colour // of the antennas in use
	inUse     []float64    // their noise, and 0 for the others
	unblanked []complex64
	latest    []complex64 // the quiet instants of the last window
	powers    []float64
}

// NewSilence makes a Silence.
func NewSilence(antennas int, k sweep.Kernels) *Silence {
	s := &Silence{
		Oversampling: 1,
		blanker:      NewBlanker(antennas, k),
		tracker:      newTracker(antennas),
		isLeftOut:    make([]bool, antennas),
		inUse:        make([]float64, antennas),
		powers:       make([]float64, antennas),
	}
	s.offsets = newOffsets(antennas, &s.converter, k)
	s.interference = newInterference(newFactoring(s.tracker.noise, s.isLeftOut, &s.converter, k))
	return s
}

// Noise is each antenna's noise power without the interference, or 0 while it is not known. It is read-only.
func (s *Silence) Noise() []float64 { return s.tracker.noise }

// IsSettled is false while the last window contradicts those before it. That may be a burst in the window or a new gain,
// and a new gain may have come before the pilot or after it. Only the pilot itself can tell which noise it has.
func (s *Silence) IsSettled() bool { return !s.tracker.isUnsettled }

// Background is what has been learned, for a Blanker.
func (s *Silence) Background() Background {
	return Background{Noise: s.tracker.noise, IsLeftOut: s.isLeftOut, Colour: &s.colour}
}

// RemoveDC takes the learned offsets from any samples.
func (s *Silence) RemoveDC(samples []complex64) { s.offsets.subtract(samples, s.offsets.dc) }

// LeaveOut says which antennas are not in use. Beams cannot do without an antenna, so a change has them found anew.
func (s *Silence) LeaveOut(isLeftOut []bool) {
	if slices.Equal(s.isLeftOut, isLeftOut) {
		return
	}
	copy(s.isLeftOut, isLeftOut)
	s.interference.forget()
	if len(s.latest) > 0 {
		s.interference.separate(s.powers, s.latest)
	}
	s.collectBeams()
}

// Learn takes a finite window, and overwrites it. filter, unless it is nil, turns samples into symbols. conditions
// are those that Health has found. It reports whether the window held impulses.
func (s *Silence) Learn(window []complex64, conditions []Condition, filter func([]complex64) []complex64) (hasImpulses bool) {
	s.converter.watch(window, s.tracker.noise)
	s.offsets.remove(window, conditions)
	if filter != nil {
		s.unblanked = append(s.unblanked[:0], window...)
	}
	blanked := s.blanker.blankSilence(window, s.Background())
	instants := float64(s.blanker.instants(window))
	quiet := instants - float64(blanked)
	s.offsets.learn(window, s.blanker.quiet, quiet, len(s.colour.Beams) > 0)

	isBurst := float64(blanked) > mostBlanked*instants
	spared := 1.0 // the share of the noise that blanking has left in the symbols
	switch {
	case filter == nil:
		s.keepQuiet(window)
	case isBurst:
		symbols := filter(s.unblanked)
		s.blanker.blankSilence(symbols, s.Background())
		s.keepQuiet(symbols)
	default: // all symbols count, since a loud one may be a subcarrier with a tone on it
		s.latest = append(s.latest[:0], filter(window)...)
		spared = quiet / instants
	}
	s.learnLevels(spared, conditions)
	return blanked > 0 && !isBurst
}

// keepQuiet copies the instants that the blanker has spared.
func (s *Silence) keepQuiet(window []complex64) {
	s.latest = s.latest[:0]
	antennas := len(s.powers)
	for i, weight := range s.blanker.quiet {
		if weight != 0 {
			s.latest = append(s.latest, window[i*antennas:][:antennas]...)
		}
	}
}

func (s *Silence) learnLevels(spared float64, conditions []Condition) {
	s.interference.refresh()
	s.interference.separate(s.powers, s.latest)
	for m := range s.powers {
		s.powers[m] = s.converter.underSignals(s.powers[m] / spared)
	}
	loudWindows := s.tracker.learn(s.powers, float64(s.blanker.instants(s.latest)), conditions)
	// One loud window is a burst. A second may be an interferer that only several windows together can show.
	if loudWindows == 2 {
		s.interference.restartHistory()
	}
	if loudWindows != 1 {
		s.interference.remember(s.latest)
	}
	s.collectBeams()
}

// collectBeams puts the sources into the units of the tracked noise. Without that of every antenna in use, there are none.
func (s *Silence) collectBeams() {
	s.colour.Clear()
	for m, level := range s.tracker.noise {
		if s.inUse[m] = level; s.isLeftOut[m] {
			s.inUse[m] = 0
		} else if level == 0 {
			return
		}
	}
	s.colour.Reset(s.blanker.Kernels, s.inUse)
	for source := range slices.Chunk(s.interference.sources, len(s.inUse)) {
		for m, x := range source {
			source[m] = scaled(x, math.Sqrt(s.Oversampling))
		}
		s.colour.AddSource(source)
	}
}

// Interference copies the present colour, whose D is Noise with 0 for an antenna that is left out. It returns the
// interference's power per antenna in the latest window, or 0.
func (s *Silence) Interference(into *noise.Colour) (interferencePower float64) {
	into.Clear()
	if len(s.colour.Beams) == 0 {
		return 0
	}
	into.Reset(s.blanker.Kernels, s.inUse)
	into.Add(s.colour.Beams...)
	if heard := s.interference.heard; heard > faintestInterference*floats.Sum(s.inUse) {
		return heard / float64(into.Live())
	}
	return 0
}
