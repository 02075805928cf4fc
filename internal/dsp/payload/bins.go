package payload

import (
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// binEqualizer is the linear MMSE estimate of all symbols, for devices with taps. It starts from the believed symbols
// x, whose residual r is exact, and corrects them in each bin of the link on its own:
//
//	x + (HᴴH + σ²V⁻¹)⁻¹·(Hᴴr + σ²V⁻¹·(μ − x))
//
// μ and V are the priors and their variances. What the bins do not describe, such as the payload's ends and the leakage
// between subcarriers, thus only slows the rounds down, and leaves no error once they agree.
type binEqualizer struct {
	*dispersive
	streams []*member // those with symbols
	doubts  []float64

	overlaps, seen, errors kernel.Matrix[float64] // X·Xᴴ, X·rᴴ, and one bin's inverse
	spectra                []complex128           // streams x values: first the bracket above, then the correction
	shrinks                []float64              // streams x bins: the inverse's diagonal, times σ²
	spectrum, gains, work  []complex128
	coupling               []complex128 // conj(overlaps), taps x taps
}

func (e *binEqualizer) run(noise float64) bool {
	e.streams, e.doubts = e.streams[:0], e.doubts[:0]
	for _, m := range e.members {
		if !m.isDC() {
			e.streams = append(e.streams, m)
			e.doubts = append(e.doubts, m.unknown())
		}
	}
	values, bins := e.link.Size()
	e.spectra = zeroed(e.spectra, len(e.streams)*values)
	e.shrinks = zeroed(e.shrinks, len(e.streams)*bins)
	e.spectrum = zeroed(e.spectrum, values)
	e.gains = zeroed(e.gains, len(e.taps))
	e.work = zeroed(e.work, max(len(e.taps), len(e.streams)))
	e.matchResidual()
	for i, m := range e.streams {
		e.pull(e.spectra[i*values:][:values], m, noise/e.doubts[i])
	}
	for bin := range bins {
		if !e.invertBin(bin, noise) {
			return false
		}
		e.correctBin(bin)
	}
	for i, m := range e.streams {
		e.link.Gather(e.sent, e.spectra[i*values:][:values], e.taps[m.strongestTap].Path)
		e.decider.decide(&m.stream, e.hear(m, e.shrinks[i*bins:][:bins], e.doubts[i]))
	}
	return true
}

// matchResidual turns the residual to the direction of each tap.
func (e *binEqualizer) matchResidual() {
	k, taps, rows, antennas := e.k, len(e.taps), e.Rows(), e.samples.antennas
	k.Reset(&e.overlaps, taps, taps)
	k.Multiply(&e.overlaps, &e.channelsH, kernel.Full, &e.channelsH, taps, taps, antennas)
	k.Reset(&e.seen, taps, rows)
	k.Multiply(&e.seen, &e.overlaps, kernel.Full, &e.symbolsH, taps, rows, taps)
	k.MultiplyAdd(&e.seen, &e.channelsH, &e.payloadH, taps, rows, antennas, -1, &e.seen)
	e.coupling = e.coupling[:0]
	for p := range taps {
		for q := range taps {
			e.coupling = append(e.coupling, e.overlaps.Entry(q, p))
		}
	}
}

// pull sets a member's spectrum to Hᴴr + weight·(μ − x).
func (e *binEqualizer) pull(spectrum []complex128, m *member, weight float64) {
	for i, prior := range m.prior {
		e.sent[i] = (complex128(prior) - complex128(m.mean[i])) * complex(weight, 0)
	}
	e.link.Spread(spectrum, e.sent, e.taps[m.strongestTap].Path)
	for p := m.firstTap; p < m.endTap; p++ {
		for row := range e.arrived {
			e.arrived[row] = cmplx.Conj(e.seen.Entry(p, row))
		}
		e.link.Analyze(e.spectrum, e.arrived)
		response := e.response(p)
		for first := 0; first < len(spectrum); first += len(response) {
			for bin, x := range e.spectrum[first:min(first+len(response), len(spectrum))] {
				spectrum[first+bin] += cmplx.Conj(response[bin]) * x
			}
		}
	}
}

// invertBin sets errors to (HᴴH + σ²V⁻¹)⁻¹.
func (e *binEqualizer) invertBin(bin int, noise float64) bool {
	_, bins := e.link.Size()
	taps := len(e.taps)
	for p := range e.gains {
		e.gains[p] = e.responses[p*bins+bin]
	}
	precision := e.inverter.Begin(e.k, len(e.streams))
	for i, m := range e.streams {
		// work is the member's channel in this bin, against each tap from its own on.
		work := e.work[m.firstTap:taps]
		clear(work)
		for p := m.firstTap; p < m.endTap; p++ {
			gain := cmplx.Conj(e.gains[p])
			for q, overlap := range e.coupling[p*taps+m.firstTap:][:len(work)] {
				work[q] += gain * overlap
			}
		}
		for j, other := range e.streams[i:] {
			var sum complex128
			for q := other.firstTap; q < other.endTap; q++ {
				sum += e.work[q] * e.gains[q]
			}
			precision.Add(i, i+j, sum)
		}
		precision.Put(i, i, precision.Diagonal(i)+noise/e.doubts[i], 0)
	}
	if !e.inverter.Invert(&e.errors) {
		return false
	}
	for i := range e.streams {
		e.shrinks[i*bins+bin] = noise * e.errors.Diagonal(i)
	}
	return true
}

// correctBin multiplies the spectra's values in that bin by errors.
func (e *binEqualizer) correctBin(bin int) {
	values, bins := e.link.Size()
	before := e.work[:len(e.streams)]
	for at := bin; at < values; at += bins {
		for i := range before {
			before[i] = e.spectra[i*values+at]
		}
		for i := range before {
			var sum complex128
			for j, x := range before {
				sum += e.errors.Entry(i, j) * x
			}
			e.spectra[i*values+at] = sum
		}
	}
}

// hear takes the prior out of the estimate, whose correction is in sent, and returns the noise of what is left. An OFDM
// symbol lies in one bin, and has that bin's gain. Any other is spread over all bins, and has their mean.
func (e *binEqualizer) hear(m *member, shrinks []float64, doubt float64) (noise float64) {
	if e.Waveform.Spills() {
		shrinks[0] = floats.Sum(shrinks) / float64(len(shrinks))
		shrinks = shrinks[:1]
	}
	const leastGain = 1e-12 // of a bin in which the device has no signal
	for bin, shrink := range shrinks {
		gain := max(1-shrink/doubt, leastGain)
		noise += shrink / gain / float64(len(shrinks))
		for i := bin; i < len(m.heard); i += len(shrinks) {
			prior := complex128(m.prior[i])
			m.heard[i] = complex64(prior + (complex128(m.mean[i])-prior+e.sent[i])*complex(1/gain, 0))
		}
	}
	return noise
}
