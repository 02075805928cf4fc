package payload

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// flat is the paper's model, in which a device is one vector over the antennas.
//
// The kernels multiply by a matrix's adjoint, so the equalizer works on Yᴴ = Xᴴ·Sᴴ, and its streams hold conjugates.
type flat[T kernel.Float] struct {
	*Receiver
	fit[T]
	weighting weighting[T]

	payloadH, channelsH kernel.Matrix[T]
	priors, corrections kernel.Matrix[T] // members x symbols
	errors              kernel.Matrix[T] // the symbols' covariance after the equalizer
	filter, leakage     kernel.Matrix[T]
	slopes              []float64
	level               float64 // of what the pilots leave, over the noise
}

func newFlat[T kernel.Float](r *Receiver, k *kernel.Set[T]) *flat[T] {
	f := &flat[T]{Receiver: r}
	f.k = k
	return f
}

func (f *flat[T]) start() error {
	f.load(&f.samples, f.length)
	f.seat()
	if !f.solveRobustly() {
		return ErrTooStrong
	}
	f.keepChannels()
	f.adjointOfPayload(&f.payloadH)
	f.level = f.judgePilot().level
	f.markSure(0)
	f.prepareEqualizer()
	return nil
}

func (f *flat[T]) reseat(firstNew int) bool {
	if f.decodes() {
		f.load(&f.samples, f.length)
		f.adjointOfPayload(&f.payloadH)
	}
	f.seat()
	f.prepareEqualizer()
	f.render()
	f.slopes = zeroed(f.slopes, len(f.members))
	f.k.Reset(&f.errors, len(f.members), len(f.members))
	if !f.refit() {
		return false
	}
	f.markSure(firstNew)
	return true
}

func (f *flat[T]) uncertainty() float64 { return f.spread.Trace(f.regressors) }

// conclude has nothing to do, since every fit gives the members their channels.
func (f *flat[T]) conclude() bool { return true }

// seat gives each member its regressor.
func (f *flat[T]) seat() {
	f.begin(len(f.members))
	for i, m := range f.members {
		f.setAtom(i, m.atom, m.power)
		m.isRendered = false
	}
	f.matchPilot()
}

func (f *flat[T]) prepareEqualizer() {
	count, antennas := len(f.members), f.samples.antennas
	f.k.Reset(&f.channelsH, antennas, count)
	f.k.Reset(&f.filter, antennas, count)
	f.k.Reset(&f.leakage, count, count)
	f.k.Reset(&f.priors, count, f.Symbols)
	f.k.Reset(&f.corrections, count, f.Symbols)
	for i, m := range f.members {
		f.channels.SetRow(i, m.channel)
		f.channelsH.SetConjugateColumn(i, m.channel)
		if m.doubt < 1 {
			f.priors.SetRow(i, m.prior)
		}
	}
}

// keepChannels gives the members the fit's results, and the fit their new powers.
func (f *flat[T]) keepChannels() {
	for i, m := range f.members {
		f.channels.Row(i, m.channel, 1)
		m.spread = f.spread.Diagonal(i)
		m.power = energy(m.channel)/float64(len(m.channel)) + m.spread
	}
}

// markSure follows a fit in which the members from the first on had only their pilot. One is sure if that has far more
// power, with the member left out of the model, than noise would put in its place.
func (f *flat[T]) markSure(first int) {
	root := 1 + sureDeviations/math.Sqrt(float64(f.samples.antennas))
	for i := first; i < len(f.members); i++ {
		m := f.members[i]
		ratio := (m.power - m.spread) / (m.spread * (1 - m.spread/f.powers[i]))
		m.isSure = m.isDC() || !f.decodes() && ratio > f.level*root*root
	}
}

// equalize is the linear MMSE estimate of all symbols, after cancelling what is known of them. With G = X·Xᴴ, the
// priors μ and their variances V, the errors are C = (G + V⁻¹)⁻¹, and a stream hears μ + C·(X·y − G·μ)/diag(C·G).
func (f *flat[T]) equalize(noise float64) bool {
	k, count, antennas := f.k, len(f.members), f.samples.antennas
	precision := f.inverter.Begin(k, count)
	k.Gram(precision, &f.channelsH, antennas, 0, nil)
	known := 0 // members up to the last whose prior is not zero
	for i, m := range f.members {
		precision.Add(i, i, complex(noise/m.unknown(), 0))
		if m.doubt < 1 {
			known = i + 1
		}
	}
	if !f.inverter.Invert(&f.errors) { // C/noise
		return false
	}
	k.Multiply(&f.filter, &f.channels, kernel.Full, &f.errors, antennas, count, count)
	k.Multiply(&f.leakage, &f.channelsH, kernel.Full, &f.filter, count, count, antennas)
	k.Multiply(&f.corrections, &f.leakage, kernel.Full, &f.priors, count, f.Symbols, known)
	k.MultiplyAdd(&f.corrections, &f.filter, &f.payloadH, count, f.Symbols, antennas, -1, &f.corrections)
	f.slopes = zeroed(f.slopes, count)
	for i, m := range f.members {
		if gain := f.leakage.Diagonal(i); !m.isDC() && !m.isResting() && gain > 0 {
			f.corrections.AddRowTo(m.heard, m.prior, i, T(1/gain))
			f.decider.decide(&m.stream, m.id, noise*f.errors.Diagonal(i)/gain)
			f.priors.SetRow(i, m.prior)
			f.slopes[i] = m.variance / (f.errors.Diagonal(i) * noise)
		}
	}
	f.errors.Combine(T(noise), 0, &f.errors)
	f.render()
	return true
}

func (f *flat[T]) render() {
	for i, m := range f.members {
		if !m.isRendered {
			f.symbols.SetConjugateColumn(i, m.mean)
		}
		m.isRendered = true
	}
}

// refit is a step of expectation maximization for the channels. Two devices' symbol errors are taken to be as
// correlated as the equalizer left them, times the slope of each one's decisions.
func (f *flat[T]) refit() bool {
	count := float64(f.Symbols)
	normal := f.normal(f.Symbols)
	for j, m := range f.members {
		f.powers[j] = m.power
		for i, slope := range f.slopes[:j] {
			weight := count * min(slope, 1) * min(f.slopes[j], 1)
			normal.Add(i, j, f.errors.Entry(i, j)*complex(weight, 0))
		}
		normal.Add(j, j, complex(count*m.variance, 0))
	}
	if !f.solve() {
		return false
	}
	f.k.Multiply(&f.channelsH, &f.allMatched, kernel.Full, &f.spread, f.samples.antennas, f.regressors, f.regressors)
	f.keepChannels()
	return true
}
