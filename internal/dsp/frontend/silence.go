package frontend

import (
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const (
	// mostBlanked is the share of a window up to which its loud instants are impulses, and are blanked before the
	// filter. More of them are a burst, and the symbols that it touches are dropped after the filter.
	mostBlanked = 0.1
	// faintestInterference is the least ratio to the noise that is reported. Errors of the DC offsets reach −15 dB.
	faintestInterference = 0.1
)

// Silence learns from noise windows: each antenna's DC offset and noise power, and the interference.
type Silence struct {
	// Oversampling is the most by which the signal's filter raises interference over the noise, for windows that
	// are learned without that filter. The nulls are so much deeper.
	Oversampling float64

	blanker      *Blanker
	offsets      *offsets
	tracker      *tracker
	converter    converter
	interference *interference

	isLeftOut []bool
	nulls     Nulls // the lasting and the fresh ones, for the antennas in use
	unblanked []complex64
	latest    []complex64 // the quiet instants of the last window
	powers    []float64
}

// NewSilence makes a Silence.
func NewSilence(antennas int, k sweep.Kernels) *Silence {
	levels := newTracker(antennas)
	return &Silence{
		Oversampling: 1,
		blanker:      NewBlanker(antennas, k),
		offsets:      newOffsets(antennas, k),
		tracker:      levels,
		interference: newInterference(levels.noise, k),
		isLeftOut:    make([]bool, antennas),
		nulls:        Nulls{kernels: k},
		powers:       make([]float64, antennas),
	}
}

// Noise is each antenna's noise power without the interference, or 0 while it is not known. It is read-only.
func (s *Silence) Noise() []float64 { return s.tracker.noise }

// Background is what has been learned, for a Blanker.
func (s *Silence) Background() Background {
	return Background{Noise: s.tracker.noise, IsLeftOut: s.isLeftOut, Nulls: &s.nulls}
}

// RemoveDC takes the learned offsets from any samples.
func (s *Silence) RemoveDC(samples []complex64) { s.offsets.subtract(samples, s.offsets.dc) }

// LeaveOut says which antennas are not in use. Nulls cannot do without an antenna, so a change has them found anew.
func (s *Silence) LeaveOut(isLeftOut []bool) {
	if slices.Equal(s.isLeftOut, isLeftOut) {
		return
	}
	copy(s.isLeftOut, isLeftOut)
	s.interference.forget()
	if len(s.latest) > 0 {
		s.interference.separate(s.powers, s.latest, s.isLeftOut)
	}
	s.collectNulls()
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
	s.offsets.learn(window, s.blanker.quiet, quiet, s.nulls.Len() > 0)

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
	s.interference.refresh(s.isLeftOut)
	s.interference.separate(s.powers, s.latest, s.isLeftOut)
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
	s.collectNulls()
}

func (s *Silence) collectNulls() {
	s.nulls.Clear()
	for _, found := range [][]null{s.interference.lasting.list, s.interference.fresh.list} {
		for _, direction := range found {
			added := s.nulls.copyOf(direction)
			added.strength = 1 + (s.interference.strengths[s.nulls.Len()-1]-1)*s.Oversampling
			for m, isLeftOut := range s.isLeftOut {
				if isLeftOut {
					added.signature[m] = 0
				}
			}
		}
	}
}

// Interference copies the present nulls. It returns the interference's power per antenna in the latest window, or 0.
func (s *Silence) Interference(into *Nulls) (interferencePower float64) {
	into.Clear()
	if s.nulls.Len() == 0 {
		return 0
	}
	for _, direction := range s.nulls.list {
		into.copyOf(direction)
	}
	live, noise := 0, 0.0
	for m, isLeftOut := range s.isLeftOut {
		if !isLeftOut {
			live++
			noise += s.tracker.noise[m]
		}
	}
	into.kernels, into.live, into.noise = s.nulls.kernels, live, noise/float64(live)
	if heard := s.interference.heard; heard > faintestInterference*noise {
		return heard / float64(live)
	}
	return 0
}
