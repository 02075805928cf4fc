package frontend

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// factoring splits silent samples into each antenna's own noise D and a few beams, by principal-axis factoring: the
// beams are what stands out in units of D, and D is what the beams leave.
type factoring struct {
	array
	// Per antenna: its noise from earlier windows or 0, and whether it is out of use.
	known     []float64
	isLeftOut []bool
	converter *converter

	// Per antenna: its power, the guess of D, and what the beams leave of its power.
	total, own, left []float64
	units, sorted    []float64
	rest             []complex64
}

func newFactoring(known []float64, isLeftOut []bool, c *converter, k sweep.Kernels) *factoring {
	antennas := len(known)
	return &factoring{
		array: newArray(antennas, k), known: known, isLeftOut: isLeftOut, converter: c,
		total: make([]float64, antennas), own: make([]float64, antennas), left: make([]float64, antennas), units: make([]float64, antennas),
	}
}

// Factor splits samples with no pilot in them into each antenna's own noise, and beams in those units.
func Factor(samples []complex64, antennas int) (own []float64, beams []noise.Beam) {
	f := newFactoring(make([]float64, antennas), make([]bool, antennas), &converter{}, sweep.Kernels{})
	var colour noise.Colour
	if f.fit(&colour, samples); len(colour.Beams) == 0 {
		return f.total, nil
	}
	return f.units, colour.Beams
}

// fit sets the colour to that of the samples. If it has beams, own is the noise beside them.
func (f *factoring) fit(colour *noise.Colour, samples []complex64) {
	colour.Clear()
	f.measurePowers(f.total, samples)
	live := 0.0
	for m, total := range f.total {
		f.total[m] = f.converter.underSignals(total)
		if !f.isLeftOut[m] && total > 0 {
			live++
		}
	}
	if live < 2 || f.instants(samples) < fewestLevels {
		return
	}
	// In units of each antenna's whole power only a correlation stands out, and never one antenna's noise. Such a guess is
	// never too low, and so needs no margin.
	for m, total := range f.total {
		f.own[m] = total / beamMargin
	}
	for round := 0; round < factoringRounds && f.learn(colour, samples); round++ {
		if isSettled := f.refitOwn(colour, samples); round == 0 {
			f.preferKnown(1 + contradiction*float64(len(colour.Beams))/live)
		} else if isSettled {
			return
		}
	}
}

// learn finds the beams for the present guess of D, and reports whether there are any.
func (f *factoring) learn(colour *noise.Colour, samples []complex64) bool {
	// An antenna that is out of use gets no say, but the beams are still taken from it, so that its recovery shows.
	const noSay = 1e6
	for m, own := range f.own {
		if f.units[m] = own; f.isLeftOut[m] {
			f.units[m] = noSay * f.total[m]
		}
	}
	colour.Reset(f.Kernels, f.units)
	f.rest = append(f.rest[:0], samples...)
	return colour.Learn(f.rest, float64(f.instants(samples)), beamMargin) > 0
}

// preferKnown starts from the known noise wherever the first round lies within a factor of it. With few antennas for
// each beam, many choices of D fit the same samples, and the beams must agree with the one that the detector is given.
func (f *factoring) preferKnown(factor float64) {
	for m, known := range f.known {
		if isWithin(f.own[m], known, factor) {
			f.own[m] = known
		}
	}
}

func isWithin(a, b, factor float64) bool { return a < factor*b && b < factor*a }

// refitOwn replaces the guess of D by what the beams leave, and reports whether that has changed it little.
func (f *factoring) refitOwn(colour *noise.Colour, samples []complex64) (isSettled bool) {
	const float32Depth = 1e-10 // the share of a power under which only rounding is left
	const leastOwnShare = 0.05 // an antenna that makes up a beam by itself would divide by 0
	instants := float64(f.instants(samples))
	copy(f.rest, samples)
	for j := range colour.Beams {
		colour.Beams[j].Noise = max(colour.EnergyIn(j, f.rest)/instants, 1)
		colour.Amplify(j, f.rest, 0)
	}
	f.measurePowers(f.left, f.rest)
	unbiased := instants / (instants - float64(len(colour.Beams))) // each beam has taken one instant's worth of noise
	for m, left := range f.left {
		left = max(unbiased*left, float32Depth*f.total[m])
		f.left[m] = f.converter.underSignals(left / max(1-colour.Share(m), leastOwnShare))
	}
	f.leanOnUsual(f.left, colour)
	isSettled = true
	for m, left := range f.left {
		if left > 0 && !f.isLeftOut[m] && !isWithin(left, f.own[m], settledRatio) {
			isSettled = false
		}
	}
	copy(f.own, f.left)
	return isSettled
}

// leanOnUsual draws each noise power towards the array's median, as far as the beams hide it. If the share h of an
// antenna's noise lies in their directions, a measurement moves by only (1 − h)² of a change in that noise. Left to
// itself, such an estimate can run to zero, and the channels cannot then be restored.
func (f *factoring) leanOnUsual(levels []float64, colour *noise.Colour) {
	const negligible = 1e-3 // spares the logarithms on a large array
	if len(colour.Beams) == 0 {
		return
	}
	f.sorted = slices.DeleteFunc(append(f.sorted[:0], levels...), func(level float64) bool { return level == 0 })
	if len(f.sorted) == 0 {
		return
	}
	usual := median(f.sorted)
	for m, measured := range levels {
		hidden := min(colour.Share(m), 1)
		lean, evidence := usualWeight*hidden*hidden, (1-hidden)*(1-hidden)
		if measured > 0 && lean > negligible {
			levels[m] *= math.Pow(usual/measured, lean/(lean+evidence))
		}
	}
}
