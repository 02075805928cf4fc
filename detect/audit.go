package detect

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/paths"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// Audit is what a block shows about whether its Result can be trusted. It takes no part in the decision.
type Audit struct {
	// Power is the block's, per row and antenna and over the noise, without what was fitted as no device.
	Power float64
	// Bursts counts the Beams that hold a signal which is no device's, and was not in the Block's Interference.
	Bursts int
	// NullsPilot says that the Block's Interference looks like a device that sends its pilot.
	NullsPilot bool

	// The rest is 0 where the Rule needed no test of the devices.

	// Residual is the power that the devices and the Beams leave, over the noise. Scatter is 1 if that is white, and
	// more if it is uneven.
	Residual, Scatter float64
	// Passed is how many devices passed the test, less the false alarms to be expected. Sure is how many passed it by far.
	Passed, Sure float64
	// Fill is the share of the rows that their paths take up.
	Fill float64
}

// auditor fills an Audit.
type auditor struct {
	test *falseAlarmTest

	interference noise.Colour
	basis        []complex128 // orthonormal, of the signals in its beams
	rest         []complex64  // the block without them

	matched, channel []complex64
}

// audit follows the report.
func (a *auditor) audit(result *Result) {
	t := a.test
	audit := Audit{Power: a.power(result), Bursts: t.block.model.Bursts()}
	if t.tested == t.version {
		audit.Residual, audit.Scatter = t.mean, t.scatter
		audit.Passed, audit.Fill = t.expectedDevices(), t.passedShare()
		for first := range t.spans() {
			if t.margins[first] >= doubtfulMargin && t.owners[first] != paths.NoDevice {
				audit.Sure++
			}
		}
	}
	audit.NullsPilot = a.nullsPilot()
	result.Audit = audit
}

func (a *auditor) power(result *Result) (power float64) {
	b := a.test.block
	for m, level := range result.Noise {
		if level > 0 {
			power += b.energies[m] / level / float64(b.live)
		}
	}
	for _, other := range result.Interference {
		if other.ID == paths.NoDevice {
			power -= other.SNR * sample.Energy(other.Pilot)
		}
	}
	return max(power/float64(b.rows), 1)
}

// nullsPilot looks for a pilot that makes up the signals in the beams of interference, and comes from nowhere else.
// It need not have passed the test, since the null may hide it.
func (a *auditor) nullsPilot() bool {
	t, b := a.test, a.test.block
	beams := len(b.Interference)
	if beams == 0 || beams >= min(t.rows, b.live) {
		return false
	}
	a.takeBeamsApart()
	t.listSupport()
	chance := float64(beams) / float64(t.rows)
	outsideByChance := 1 - float64(beams)/float64(b.live)
	for _, n := range t.support {
		atom, within := t.solution.Atoms().Atom(int(n)), 0.0
		for signal := range slices.Chunk(a.basis, t.rows) {
			within += sample.Power(cmplxs.Dot(signal, atom))
		}
		isWithin := within/sample.Energy(atom) > chance+nulledShare*(1-chance) && t.owners[n] != paths.NoDevice
		if isWithin && a.energyOf(atom, a.rest) < escapedShare*outsideByChance*a.energyOf(atom, b.Samples) {
			return true
		}
	}
	return false
}

// takeBeamsApart sets basis and rest.
func (a *auditor) takeBeamsApart() {
	b := a.test.block
	a.interference.Reset(sweep.On(b.path), b.levels)
	a.interference.Add(b.Interference...)
	a.rest, a.basis = append(a.rest[:0], b.Samples...), a.basis[:0]
	for j := range b.Interference {
		for _, x := range a.interference.Signal(j, a.rest) {
			a.basis = append(a.basis, complex128(x))
		}
		a.interference.Amplify(j, a.rest, 0)
		signal := a.basis[j*b.rows:]
		for earlier := range slices.Chunk(a.basis[:j*b.rows], b.rows) {
			cmplxs.AddScaled(signal, -cmplxs.Dot(earlier, signal), earlier)
		}
		if energy := sample.Energy(signal); energy > 0 {
			cmplxs.ScaleReal(1/math.Sqrt(energy), signal)
		}
	}
}

// energyOf is that of the channel which a matched filter gives an atom in some samples.
func (a *auditor) energyOf(atom []complex128, samples []complex64) float64 {
	a.matched = a.matched[:0]
	for _, x := range atom {
		a.matched = append(a.matched, complex64(cmplx.Conj(x)))
	}
	a.channel = slices.Grow(a.channel[:0], a.test.Antennas)[:a.test.Antennas]
	sweep.On(a.test.path).Combine(a.channel, samples, a.matched)
	return a.interference.Energy(a.channel)
}
