package estimate

import (
	"math"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

func areFew(signals, rows int) bool { return rows >= covariance.LongPilot && 4*signals <= rows }

// fewPosterior is the posterior by Woodbury's identity, at a cost that follows the signals and not the rows squared.
// With P = (I + WᴴW)⁻¹, the channels are √γ·P·WᴴY/σ, and a device's error variance is γₙPₙₙ.
type fewPosterior struct {
	inverter                   kernel.Inverter[float64]
	inverse, matched, channels kernel.Matrix[float64]
	probe, sums                []complex64
}

func (p *fewPosterior) estimate(path *kernel.Path, samples []complex64, noise float64, signals []signal) bool {
	k, count, rows := path.Double, len(signals), len(signals[0].pilot)
	antennas := len(samples) / rows
	p.probe, p.sums = zeroed(p.probe, rows), zeroed(p.sums, antennas)
	k.Reset(&p.matched, count, antennas)
	gram := p.inverter.Begin(k, count)
	for i, s := range signals {
		for j, other := range signals[:i] {
			gram.Add(j, i, cmplxs.Dot(other.pilot, s.pilot)*complex(math.Sqrt(s.power/noise*other.power/noise), 0))
		}
		gram.Put(i, i, 1+s.energy*s.power/noise, 0)
		scale := 1 / math.Sqrt(s.energy*float64(rows)) // which keeps the sums within the samples' range
		for row, x := range s.pilot {
			p.probe[row] = complex(float32(scale*real(x)), float32(-scale*imag(x)))
		}
		sweep.On(path).Combine(p.sums, samples, p.probe)
		p.matched.PutRow(i, p.sums, math.Sqrt(s.power)/noise/scale)
	}
	if !p.inverter.Invert(&p.inverse) {
		return false
	}
	k.Reset(&p.channels, count, antennas)
	k.Multiply(&p.channels, &p.inverse, kernel.Full, &p.matched, count, antennas, count)
	for i := range withChannels(signals) {
		s := &signals[i]
		p.channels.Row(i, s.channel, math.Sqrt(s.power))
		s.variance = s.power * p.inverse.Diagonal(i)
	}
	return true
}
