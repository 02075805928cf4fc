package payload

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

const (
	// marginalDeviations is the excess of a device at the edge of detection, in standard deviations of the statistic.
	marginalDeviations = 3.1
	// payloadWeight multiplies the weight that a first-order expansion gives the payload. Monte Carlo runs on the
	// paper's model are flat from 1 to 2.
	payloadWeight = 1.4
	// maxWeighedAntennas bounds the antennas x antennas matrices. With more, the pilot's own statistic is used.
	maxWeighedAntennas = 256
)

// evidence is what the sure members leave of a frame, as two matrices over the pilot's rows. A pilot a has the
// statistic aᴴ·observed·a / aᴴ·expected·a.
//
// With E the pilot's residual, observed is E·Q·Eᴴ. Q weighs the directions over the antennas by how much more the
// payload's residual has in them than it should. A device that is on shows in both. For a silent device, aᴴE is noise
// that is independent of the payload, so that whatever Q is, the statistic's distribution follows from Q alone.
type evidence[T kernel.Float] struct {
	observed, expected kernel.Matrix[T]
	statistic          statistic
	// level is the payload's residual power over what the model expects.
	level float64

	residual, scaled, scatter, whitener kernel.Matrix[T]
	weights, product, misfitH           kernel.Matrix[T]
}

func (e *evidence[T]) gather(f *flat[T], sure int) bool {
	k, length, antennas := f.k, f.length, f.samples.antennas
	k.Reset(&e.product, sure, length)
	k.Multiply(&e.product, &f.spread, kernel.Full, &f.atomsH, sure, length, sure)
	e.product.Combine(-1, 0, &e.product)
	k.ResetIdentity(&e.expected, length)
	k.MultiplyAdd(&e.expected, &f.atomsH, &e.product, length, length, sure, 1, &e.expected)
	for i := length; i < e.expected.Rows; i++ {
		e.expected.Put(i, i, 0, 0)
	}

	f.explainPilot(sure)
	k.Reset(&e.misfitH, antennas, length)
	for row := range length {
		f.misfit.Row(row, f.row, 1)
		e.misfitH.SetConjugateColumn(row, f.row)
	}
	k.Reset(&e.observed, length, length)
	if antennas > maxWeighedAntennas {
		e.statistic, e.level = whiteStatistic(antennas), 1
		k.Multiply(&e.observed, &e.misfitH, kernel.Full, &e.misfitH, length, length, antennas)
		e.observed.Combine(1/T(antennas), 0, &e.observed)
		return true
	}
	if !e.weigh(f, sure) {
		return false
	}
	k.Reset(&e.product, antennas, length)
	k.Multiply(&e.product, &e.weights, kernel.Full, &e.misfitH, antennas, length, antennas)
	k.Multiply(&e.observed, &e.misfitH, kernel.Full, &e.product, length, length, antennas)
	return true
}

// weigh sets weights to Q = I + β·(R⁻¹·S·R⁻¹ − R⁻¹), at a trace of 1. S is the covariance of the payload's residual,
// and R what the noise and the sure members' doubts would make it.
func (e *evidence[T]) weigh(f *flat[T], sure int) bool {
	k, antennas := f.k, f.samples.antennas
	k.Reset(&e.scaled, sure, antennas)
	for i, m := range f.members[:sure] {
		e.scaled.PutRow(i, m.channel, math.Sqrt(m.unknown()))
	}
	model := f.inverter.Begin(k, antennas)
	k.Gram(model, &e.scaled, sure, 0, nil)
	for m := range antennas {
		model.Add(m, m, 1)
	}
	if !f.inverter.Invert(&e.whitener) {
		return false
	}
	for m := antennas; m < e.whitener.Rows; m++ {
		e.whitener.Put(m, m, 0, 0)
	}

	k.Reset(&e.residual, f.Symbols, antennas)
	k.MultiplyAdd(&e.residual, &f.priors, &f.channels, f.Symbols, antennas, sure, -1, &f.payload)
	for _, m := range [...]*kernel.Matrix[T]{&e.scatter, &e.product, &e.weights} {
		k.Reset(m, antennas, antennas)
	}
	k.Gram(&e.scatter, &e.residual, f.Symbols, 0, nil)
	e.scatter.PutAdjointOfUpper(&e.scatter, antennas)
	k.Multiply(&e.product, &e.scatter, kernel.Full, &e.whitener, antennas, antennas, antennas)
	k.Multiply(&e.weights, &e.whitener, kernel.Full, &e.product, antennas, antennas, antennas)

	excess := e.weights.Trace(antennas) / e.whitener.Trace(antennas)
	e.level = excess / float64(f.Symbols)
	beta := e.balance(f) / float64(antennas)
	if !(excess > 0) { // a payload of zeros
		beta, excess = 0, 1
	}
	e.weights.Combine(T(beta/excess), T(-beta), &e.whitener)
	for m := range antennas {
		e.weights.Add(m, m, complex(1/float64(antennas), 0))
	}
	k.Multiply(&e.product, &e.weights, kernel.Full, &e.weights, antennas, antennas, antennas)
	e.statistic = newStatistic(e.product.Trace(antennas), e.product.Dot(&e.weights))
	return true
}

// balance is β, from the likelihood of a device at the edge of detection. It stops growing with the payload where Q's
// own sampling noise would outweigh the pilot.
func (e *evidence[T]) balance(f *flat[T]) float64 {
	antennas, symbols := float64(f.samples.antennas), float64(f.Symbols)
	pilotEnergy := max(e.expected.Trace(f.length), 1)
	pilotSNR := marginalDeviations / math.Sqrt(antennas)
	errorPower := pilotSNR / (1 + pilotSNR) / pilotEnergy // of its channel, per antenna
	payloadSNR := antennas * pilotSNR * errorPower
	return min(payloadWeight*symbols*errorPower/(1+payloadSNR), math.Sqrt(symbols/antennas))
}
