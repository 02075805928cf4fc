package payload

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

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
		if !m.isCancelled() {
			f.channels.SetRow(i, f.row) // until reseat seats the members again
		}
	}
	f.explainPilot()
	if antennas <= maxWeighedAntennas && !f.decodes() {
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
