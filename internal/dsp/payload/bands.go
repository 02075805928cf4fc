package payload

import (
	"math"
	"math/cmplx"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// bandEqualizer is the linear MMSE estimate of all symbols, for devices with taps. It works in the bins of the link,
// in two steps. Within a band of bins a device keeps to one direction u, so one filter over the antennas takes the devices
// apart there. Along its direction a device then has a gain s in each bin, which a filter over the bins evens out.
//
// It starts from the believed symbols, whose residual is exact. What the bands do not describe, such as the payload's
// ends and the leakage between subcarriers, thus only slows the rounds down, and leaves no error once they agree.
type bandEqualizer[T kernel.Float] struct {
	*dispersive[T]
	streams []*member // those with symbols

	directions, errors             kernel.Matrix[T] // a band's U, and (UᴴU + σ²Λ⁻¹)⁻¹ for the variances Λ of its inputs
	observed, matched, corrections kernel.Matrix[T]

	left, heard []complex64 // the residual's rows, and its spectra
	// spectra is streams x values: first the prior less the believed symbols, and then what the band's filter adds to the prior.
	spectra []complex128
	gains   []complex128 // s, streams x bins
	noises  []float64    // of what the filter adds, streams x bins
	weights []float64    // σ²/Λ of each stream in the band

	mix, along, direction []complex64
	places, binOf         []int // the values that lie in the band, and their bins
}

func (e *bandEqualizer[T]) run(noise float64) bool {
	e.streams = e.streams[:0]
	for _, m := range e.members {
		if !m.isDC() {
			e.streams = append(e.streams, m)
		}
	}
	values, bins := e.link.Size()
	e.spectra = zeroed(e.spectra, len(e.streams)*values)
	e.gains = zeroed(e.gains, len(e.streams)*bins)
	e.noises = zeroed(e.noises, len(e.gains))
	e.weights = zeroed(e.weights, len(e.streams))
	e.left = e.leftOfPayload(e.left[:0])
	e.heard = zeroed(e.heard, values*e.samples.antennas)
	e.link.Analyze(e.heard, e.left, e.samples.antennas)
	for i, m := range e.streams {
		if m.isDecoded { // whose prior is its symbols
			continue
		}
		for t, prior := range m.prior {
			e.sent[t] = complex128(prior) - complex128(m.mean[t])
		}
		e.link.Spread(e.spectra[i*values:][:values], e.sent, m.way(m.strongestTap))
	}
	bands := min(bins, int(math.Ceil(bandsPerResolution*max(e.MaxDelay/e.resolution(), 1))))
	for band := range bands {
		from, to := band*bins/bands, (band+1)*bins/bands
		if !e.invertBand(from, to, noise) {
			return false
		}
		e.filterBand(from, to, noise)
	}
	for i, m := range e.streams {
		if m.isResting() {
			continue
		}
		noise := e.hear(m, e.spectra[i*values:][:values], e.gains[i*bins:][:bins], e.noises[i*bins:][:bins])
		e.decider.decide(&m.stream, m.id, noise)
	}
	return true
}

// invertBand sets directions, gains and errors for the bins from one up to another.
func (e *bandEqualizer[T]) invertBand(from, to int, noise float64) bool {
	_, bins := e.link.Size()
	count, antennas := len(e.streams), e.samples.antennas
	e.k.Reset(&e.directions, antennas, count)
	for i, m := range e.streams {
		gains := e.gains[i*bins:][from:to]
		e.aim(m, from, gains)
		e.directions.SetConjugateColumn(i, e.direction)
		strength := 0.0
		for _, gain := range gains {
			strength += power(gain) / float64(len(gains))
		}
		e.weights[i] = noise / max(e.unknown(m)*strength, leastTapPower)
	}
	precision := e.inverter.Begin(e.k, count)
	e.k.Gram(precision, &e.directions, antennas, 0, nil)
	for i, weight := range e.weights {
		precision.Put(i, i, T(1+weight), 0)
	}
	return e.inverter.Invert(&e.errors)
}

// aim sets direction to the conjugate of the member's mean over a band, with its bins turned into phase, and gives its gains along that.
func (e *bandEqualizer[T]) aim(m *member, from int, gains []complex128) {
	antennas, kernels := e.samples.antennas, e.samples.kernels
	channels := e.tapChannels[m.firstTap*antennas:]
	e.direction, e.mix, e.along = zeroed(e.direction, antennas), zeroed(e.mix, len(m.taps)), zeroed(e.along, len(m.taps))
	strongest := m.taps[m.strongestTap].response[from:][:len(gains)]
	for p := range m.taps {
		var mix complex128
		for bin, x := range m.taps[p].response[from:][:len(gains)] {
			mix += x * cmplx.Conj(strongest[bin])
		}
		e.mix[p] = complex64(mix)
	}
	kernels.Combine(e.direction, channels, e.mix)
	scale := float32(1 / math.Sqrt(max(energy(e.direction), leastGain*leastGain)))
	for antenna, x := range e.direction {
		e.direction[antenna] = complex(scale*real(x), -scale*imag(x))
	}
	kernels.Project(e.along, channels, e.direction)
	for p, along := range e.along {
		for bin, x := range m.taps[p].response[from:][:len(gains)] {
			gains[bin] += x * complex128(along)
		}
	}
}

// filterBand estimates each input as C·(Uᴴr + σ²Λ⁻¹d), for its prior mean d, and takes the prior out of that again.
func (e *bandEqualizer[T]) filterBand(from, to int, noise float64) {
	values, bins := e.link.Size()
	k, count, antennas := e.k, len(e.streams), e.samples.antennas
	e.places, e.binOf = e.places[:0], e.binOf[:0]
	for first := 0; first < values; first += bins {
		for place := first + from; place < min(first+to, values); place++ {
			e.places, e.binOf = append(e.places, place), append(e.binOf, place-first)
		}
	}
	width := len(e.places)
	k.Reset(&e.observed, antennas, width)
	for j, place := range e.places {
		e.observed.SetColumn(j, e.heard[place*antennas:][:antennas])
	}
	k.Reset(&e.matched, count, width)
	k.Multiply(&e.matched, &e.directions, kernel.Full, &e.observed, count, width, antennas)
	for i, weight := range e.weights {
		if e.streams[i].isDecoded {
			continue
		}
		spectrum, gains := e.spectra[i*values:], e.gains[i*bins:]
		for j, place := range e.places {
			spectrum[place] *= gains[e.binOf[j]]
			e.matched.Add(i, j, complex(weight*real(spectrum[place]), weight*imag(spectrum[place])))
		}
	}
	k.Reset(&e.corrections, count, width)
	k.Multiply(&e.corrections, &e.errors, kernel.Full, &e.matched, count, width, count)
	for i, weight := range e.weights {
		if e.streams[i].isResting() {
			continue
		}
		spectrum := e.spectra[i*values:]
		inverse := 1 / max(1-weight*e.errors.Diagonal(i), leastGain)
		for j, place := range e.places {
			x := e.corrections.Entry(i, j) - spectrum[place]
			spectrum[place] = complex(inverse*real(x), inverse*imag(x))
		}
		for bin := from; bin < to; bin++ {
			e.noises[i*bins+bin] = noise * e.errors.Diagonal(i) * inverse
		}
	}
}

// leastGain is that of a bin in which a device has no signal.
const leastGain = 1e-12

// hear evens out a member's gains, sets what it has heard, and returns the noise of that. An OFDM symbol lies in one
// bin, and has that bin's gain and noise. Any other is spread over all bins, and has their mean.
func (e *bandEqualizer[T]) hear(m *member, spectrum, gains []complex128, noises []float64) (noise float64) {
	doubt, isSpread := e.unknown(m), e.Waveform.SymbolsAtOnce() == 1
	meanGain := 0.0
	for bin, gain := range gains {
		strength := max(power(gain), leastGain)
		weight := 1 / (doubt*strength + noises[bin])
		meanGain += weight * strength / float64(len(gains))
		if !isSpread {
			weight = 1 / strength
			noises[bin] *= weight
			noise += noises[bin] / float64(len(gains))
		}
		gains[bin] = complex(weight*real(gain), -weight*imag(gain))
	}
	m.trust = m.trust[:0]
	scale := float32(1)
	if isSpread {
		scale, noise = float32(1/meanGain), 1/meanGain-doubt
	}
	for bin := 0; bin < len(noises) && !isSpread; bin++ {
		m.trust = append(m.trust, float32(noise/noises[bin]))
	}
	for first := 0; first < len(spectrum); first += len(gains) {
		for bin := range min(len(gains), len(spectrum)-first) {
			spectrum[first+bin] *= gains[bin]
		}
	}
	e.link.Gather(e.sent, spectrum, m.way(m.strongestTap))
	for t, x := range e.sent {
		m.heard[t] = m.prior[t] + complex(scale*float32(real(x)), scale*float32(imag(x)))
	}
	return max(noise, leastGain)
}

// unknown is at least what a device adds by sending on into the rows after its window.
func (e *bandEqualizer[T]) unknown(m *member) float64 {
	if e.Trail == 0 {
		return m.unknown()
	}
	return max(m.unknown(), overrunDoubt)
}
