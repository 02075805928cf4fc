package estimate

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

func areFew(signals, rows int) bool { return rows >= covariance.LongPilot && 2*signals <= rows }

// fewPosterior is the posterior by Woodbury's identity, at a cost that follows the signals and not the rows squared.
// With P = (I + WᴴW)⁻¹, the channels are √γ·P·WᴴY/σ, and a device's error variance is γₙPₙₙ.
type fewPosterior[T kernel.Float] struct {
	inverter                                               kernel.Inverter[T]
	columns, samples, identity, inverse, matched, channels kernel.Matrix[T]
}

func (p *fewPosterior[T]) estimate(k *kernel.Set[T], samples []complex64, antennas int, noise float64, signals []signal) bool {
	rows, count := len(samples)/antennas, len(signals)
	if p.samples.Rows == 0 {
		k.Reset(&p.samples, rows, antennas)
	}
	for row := range rows {
		p.samples.PutRow(row, samples[row*antennas:][:antennas], 1/math.Sqrt(noise))
	}
	k.Reset(&p.columns, rows, count)
	for i, s := range signals {
		p.columns.PutColumn(i, s.pilot, math.Sqrt(s.power/noise))
	}
	k.ResetIdentity(&p.identity, count)
	k.Gram(p.inverter.Begin(k, count), &p.columns, rows, 1, &p.identity)
	if !p.inverter.Invert(&p.inverse) {
		return false
	}
	k.Reset(&p.matched, count, antennas)
	k.Reset(&p.channels, count, antennas)
	k.Multiply(&p.matched, &p.columns, kernel.Full, &p.samples, count, antennas, rows)
	k.Multiply(&p.channels, &p.inverse, kernel.Full, &p.matched, count, antennas, count)
	for i := range withChannels(signals) {
		s := &signals[i]
		p.channels.Row(i, s.channel, math.Sqrt(s.power))
		s.variance = s.power * p.inverse.Diagonal(i)
	}
	return true
}
