package payload

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// The receiver does not decide who sent. It gives the detector a better block to look at, and takes the detector's word.

// canceller is a layout's receiver that can take the sure members out of the pilot, and go on with other members.
type canceller interface {
	// remainder appends what the sure members leave of the pilot.
	remainder(dst []complex64) ([]complex64, bool)
	// resume follows a change of the members, which are new from the given place on.
	resume(firstNew int) bool
}

// IsSure reports whether a device is beyond doubt, and so cancelled from the Remainder.
func (r *Receiver) IsSure(id int) bool {
	return slices.ContainsFunc(r.members, func(m *member) bool { return m.id == id && m.isSure })
}

// Remainder is the frame's Pilot without the sure devices and the DC offset, for a detector to look at again. Its
// columns are mixtures of the antennas in use, with noise of the given mean power. It is nil where the payload has
// added nothing to the pilot, and valid until the next call.
func (r *Receiver) Remainder(f *Frame, noisePower float64) []complex64 {
	if r.canceller == nil {
		return nil
	}
	var ok bool
	if r.left, ok = r.canceller.remainder(r.left[:0]); !ok {
		return nil
	}
	amplitude, antennas := float32(math.Sqrt(noisePower)), len(f.Noise)
	r.remainder = zeroed(r.remainder, len(f.Pilot))
	for row := range len(r.left) / r.samples.antennas {
		for i, x := range r.left[row*r.samples.antennas:][:r.samples.antennas] {
			r.remainder[row*antennas+r.samples.inUse[i]] = complex(amplitude*real(x), amplitude*imag(x))
		}
	}
	return r.remainder
}

// Relist follows a Remainder, once the frame's Devices have changed. It keeps what it knows of those that stay, and
// returns how many new ones are sure.
func (r *Receiver) Relist(f *Frame) (newlySure int, err error) {
	before := len(r.members)
	r.members = slices.DeleteFunc(r.members, func(m *member) bool {
		m.listed = slices.IndexFunc(f.Devices, func(d Device) bool { return d.ID == m.id })
		return m.listed < 0 && !m.isDC()
	})
	kept := len(r.members)
	r.admit(f)
	if kept == before && kept == len(r.members) {
		return 0, nil
	}
	if len(f.Devices)*r.Symbols > maxValues || !r.canceller.resume(kept) {
		return 0, r.Receive(f)
	}
	for _, m := range r.members[kept:] {
		if m.isSure {
			newlySure++
		}
	}
	return newlySure, nil
}

// weighting favours the directions in which the payload holds more than the sure members explain. A device that is on
// shows there in both the pilot and the payload. A silent device's pilot meets only noise that is independent of the
// payload, so that the weighting merely makes the antennas worth fewer, which the detector reads from the block.
type weighting[T kernel.Float] struct {
	residual, scaled, scatter, whitener kernel.Matrix[T]
	weights, product, misfitH           kernel.Matrix[T]
}

func (f *flat[T]) remainder(dst []complex64) ([]complex64, bool) {
	k, w, antennas := f.k, &f.weighting, f.samples.antennas
	clear(f.row)
	for i, m := range f.members {
		if !m.isSure {
			f.channels.SetRow(i, f.row) // until resume seats the members again
		}
	}
	f.explainPilot()
	if antennas <= maxWeighedAntennas {
		if !w.weigh(f) {
			return dst, false
		}
		k.Reset(&w.misfitH, antennas, f.length)
		for row := range f.length {
			f.misfit.Row(row, f.row, 1)
			w.misfitH.SetConjugateColumn(row, f.row)
		}
		k.Multiply(&f.misfit, &w.misfitH, kernel.Full, &w.weights, f.length, antennas, antennas)
	}
	for row := range f.length {
		f.misfit.Row(row, f.row, -1)
		dst = append(dst, f.row...)
	}
	return dst, true
}

// weigh sets weights to I + β·(R⁻¹·S·R⁻¹ − R⁻¹), scaled to keep the noise's power. S is the covariance of the payload's
// residual, and R what the noise and the sure members' doubts would make it. β grows with the symbols for each antenna,
// since a short payload shows little but its own sampling noise.
func (w *weighting[T]) weigh(f *flat[T]) bool {
	k, count, antennas := f.k, len(f.members), f.samples.antennas
	k.Reset(&w.scaled, count, antennas)
	for i, m := range f.members {
		if m.isSure {
			w.scaled.PutRow(i, m.channel, math.Sqrt(m.unknown()))
		}
	}
	model := f.inverter.Begin(k, antennas)
	k.Gram(model, &w.scaled, count, 0, nil)
	for m := range antennas {
		model.Add(m, m, 1)
	}
	if !f.inverter.Invert(&w.whitener) {
		return false
	}
	for m := antennas; m < w.whitener.Rows; m++ {
		w.whitener.Put(m, m, 0, 0)
	}

	k.Reset(&w.residual, f.Symbols, antennas)
	k.MultiplyAdd(&w.residual, &f.priors, &f.channels, f.Symbols, antennas, count, -1, &f.payload)
	for _, m := range [...]*kernel.Matrix[T]{&w.scatter, &w.product, &w.weights} {
		k.Reset(m, antennas, antennas)
	}
	k.Gram(&w.scatter, &w.residual, f.Symbols, 0, nil)
	w.scatter.PutAdjointOfUpper(&w.scatter, antennas)
	k.Multiply(&w.product, &w.scatter, kernel.Full, &w.whitener, antennas, antennas, antennas)
	k.Multiply(&w.weights, &w.whitener, kernel.Full, &w.product, antennas, antennas, antennas)

	excess := w.weights.Trace(antennas) / w.whitener.Trace(antennas)
	beta := min(weightPerSymbol*float64(f.Symbols)/float64(antennas), mostWeight)
	if !(excess > 0) { // a payload of zeros
		beta, excess = 0, 1
	}
	w.weights.Combine(T(beta/excess), T(-beta), &w.whitener)
	for m := range antennas {
		w.weights.Add(m, m, 1)
	}
	w.weights.Combine(T(math.Sqrt(float64(antennas)/w.weights.Dot(&w.weights))), 0, &w.weights)
	return true
}
