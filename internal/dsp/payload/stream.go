package payload

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const (
	// leastDoubt, times the noise of a stream, is the least variance that its decisions are given. It keeps the
	// equalizer's matrix finite.
	leastDoubt = 1e-3
	// hopelessOdds, as a logarithm, end the search for a payload's end.
	hopelessOdds = 30
	// LeastSINR is what a device gets whose payload cannot be heard.
	LeastSINR = 1e-3
)

// stream is one device's symbols, as the equalizer and the decisions hand them back and forth. This is expectation
// propagation: each side tells the other only what it did not learn from it. All three rows keep the device's phase.
type stream struct {
	// heard comes from the equalizer: the symbols at unit gain, in noise of power noise.
	heard []complex64
	noise float64
	// mean and variance are the posterior, from which channels are fitted.
	mean     []complex64
	variance float64
	// prior and doubt are what the constellation adds to heard. The equalizer cancels prior, and allows for doubt.
	prior []complex64
	doubt float64

	// measured is the error's power as the decisions show it, and heardPower the mean of |heard|².
	measured, heardPower float64
	phase                phaseTrack
	// length is how many symbols the device has sent before it fell silent.
	length int
	// trust, for OFDM, is noise over each subcarrier's own.
	trust []float32
	// isRendered says that the regressors still hold this mean.
	isRendered bool

	// guide is the symbols as the code has them, without the phase, and guideDoubt the sum of their variances.
	guide      []complex64
	guideDoubt float64
	isDecoded  bool
	message    []byte
	// hearings counts how often it was heard since it was decoded, or since the members last changed.
	hearings int
}

// reset forgets everything but the symbols' power.
func (s *stream) reset(count int) {
	s.heard = zeroed(s.heard, count)
	s.mean = zeroed(s.mean, count)
	s.prior = zeroed(s.prior, count)
	s.noise = 1 / LeastSINR
	s.variance = 0 // so that the payload plays no part in its channel yet
	s.doubt = 1
	s.measured, s.heardPower = 0, 0
	s.phase = phaseTrack{turns: s.phase.turns[:0], angles: s.phase.angles[:0]}
	s.length, s.isRendered = count, false
	s.guide, s.trust = s.guide[:0], s.trust[:0]
	s.isDecoded, s.hearings = false, 0
	if s.message == nil {
		s.message = []byte{} // an empty message is one too
	}
}

// know fixes the symbols, as those of a DC offset are.
func (s *stream) know() {
	copy(s.prior, s.mean)
	s.doubt = leastDoubt * leastDoubt
}

// isResting says that it is decoded, and that hearing it again would hardly change its phase.
func (s *stream) isResting() bool { return s.hearings >= restingHearings }

// decider turns what was heard into decisions.
type decider struct {
	kernels sweep.Kernels
	scheme  modulation.Scheme
	format  packet.Format
	timing  timing
	decodes bool // in each decision
	// isConjugate says that the streams hold conjugates.
	isConjugate bool
	// damping is the share of the old prior that is kept.
	damping float64

	decoders          map[int]*packet.Decoder // by the packet's length
	symbols           []complex64
	ratios, extrinsic []float32
}

// decide takes the equalizer's word for the noise, unless the symbols have shown more.
func (d *decider) decide(s *stream, device int, noise float64) {
	s.noise, s.isRendered = noise, false
	count := float64(len(s.heard))
	noise = max(noise, s.measured)
	if !s.isDecoded {
		s.length = sentLength(s.heard, noise)
	}
	if s.length == 0 {
		clear(s.mean)
		s.variance, s.measured, s.heardPower = 0, 0, 0
		s.phase.turns = s.phase.turns[:0]
		s.know()
		return
	}
	if d.decodes && !s.isDecoded {
		noise = max(noise, energy(s.heard)/count-1) // the devices that are not found yet are noise too
	}
	total := d.follow(s, noise)
	sent := float64(s.length)
	s.heardPower = total.heard / sent
	if d.scheme == modulation.Gaussian { // which has nothing to add
		s.variance, s.doubt = noise/(1+noise)*sent/count, 1
		clear(s.prior)
		return
	}
	if d.decodes && !s.isDecoded {
		if d.decode(s, device, noise); len(s.guide) > 0 {
			total = d.track(s, noise, true)
		}
	}
	s.measured = total.errorEnergy() / sent
	s.variance = min(max((total.expected-total.decided)/count, leastDoubt*noise), noise/(1+noise))
	if s.isDecoded {
		s.hearings++
		copy(s.prior, s.mean)
		s.variance, s.doubt = 0, leastDoubt*noise
	} else {
		d.setPrior(s, noise)
		clear(s.prior[s.length:])
	}
}

// sentLength is where the symbols end: from there on, silence is far more likely than a signal of power 1.
func sentLength(heard []complex64, noise float64) int {
	noise = min(noise, 0.5) // beyond which an estimate that is too high would make any signal look like silence
	credit, slope := math.Log1p(1/noise), 1/(noise*(1+noise))
	length, odds, best := len(heard), 0.0, silentOdds
	for i := len(heard) - 1; i >= 0 && odds > -hopelessOdds; i-- {
		if odds += credit - slope*power(complex128(heard[i])); odds > best {
			length, best = i, odds
		}
	}
	return length
}

// setPrior divides the posterior by the equalizer's message, both taken as Gaussian.
func (d *decider) setPrior(s *stream, noise float64) {
	doubt := 1 / (1/s.variance - 1/noise)
	fresh := 1 - d.damping
	ofMean, ofHeard, ofOld := float32(fresh*doubt/s.variance), float32(fresh*doubt/noise), float32(d.damping)
	s.doubt = fresh*doubt + d.damping*s.doubt
	mean, heard := s.mean[:len(s.prior)], s.heard[:len(s.prior)]
	for i, old := range s.prior {
		s.prior[i] = complex(
			ofMean*real(mean[i])-ofHeard*real(heard[i])+ofOld*real(old),
			ofMean*imag(mean[i])-ofHeard*imag(heard[i])+ofOld*imag(old))
	}
}

// sinr is the ratio of signal to error in what was heard.
func (d *decider) sinr(s *stream) float64 {
	const finest = 1e-12 // of complex64
	switch {
	case s.length == 0:
		return LeastSINR
	case s.measured > 0:
		return max(1/max(s.measured, finest), LeastSINR)
	}
	return max(1/max(s.noise+d.timing.driftError(s.noise), finest), LeastSINR)
}

// distortion is the error that the equalizer does not know of.
func (s *stream) distortion() float64 { return max(s.measured-s.noise, 0) }

// unknown is the power of what the device sent, once its prior is cancelled.
func (s *stream) unknown() float64 { return min(s.doubt+s.distortion(), max(s.doubt, 1)) }

// tally sums, over some symbols: |heard|², |mean|², the posterior's E|symbol|², and heard·conj(mean).
type tally struct {
	heard, decided, expected float64
	match                    complex128
}

func (t *tally) errorEnergy() float64 { return max(t.heard-2*real(t.match)+t.expected, 0) }

func (t *tally) add(other tally) {
	t.heard += other.heard
	t.decided += other.decided
	t.expected += other.expected
	t.match += other.match
}

// soften sets mean to each symbol's posterior mean, for heard·conj(turn) in the given noise.
func (d *decider) soften(mean, heard []complex64, turn complex128, noise float64) tally {
	if d.scheme == modulation.QPSK {
		return d.softenQPSK(mean, heard, turn, noise)
	}
	var t tally
	for i, x := range heard {
		z := complex128(x) * complex(real(turn), -imag(turn))
		m, square := d.posterior(z, noise)
		mean[i] = complex64(m)
		t.add(tally{heard: power(z), decided: power(m), expected: square, match: z * complex(real(m), -imag(m))})
	}
	return t
}

// posterior is a symbol's mean and mean square.
func (d *decider) posterior(z complex128, noise float64) (mean complex128, square float64) {
	switch d.scheme {
	case modulation.BPSK:
		return complex(tanh(2*real(z)/noise), 0), 1
	case modulation.QAM16:
		re, reSquare := fourLevels(real(z), noise)
		im, imSquare := fourLevels(imag(z), noise)
		return complex(re, im), reSquare + imSquare
	}
	mean = z * complex(1/(1+noise), 0)
	return mean, power(mean) + noise/(1+noise)
}

// softenQPSK sets the speed of a frame, and so has a vector routine.
func (d *decider) softenQPSK(mean, heard []complex64, turn complex128, noise float64) tally {
	sums := d.kernels.DecideQPSK(mean, heard, turn, noise)
	count := float64(len(heard))
	decided := count - sums.Doubt
	return tally{heard: sums.Distance + 2*real(sums.Match) - decided, decided: decided, expected: count, match: sums.Match}
}

// fourLevels is the posterior of one axis of 16-QAM.
func fourLevels(x, noise float64) (mean, square float64) {
	const sureOdds = 30 // as a logarithm
	step := modulation.QAM16.Step()
	size := math.Abs(x)
	// Each weight is a level's likelihood over that of the inner level on the side of x.
	opposite := math.Exp(-4 * step * size / noise)
	outer := math.Exp(min(4*step*(size-2*step)/noise, sureOdds))
	oppositeOuter := outer * opposite * opposite * opposite
	total := 1 + opposite + outer + oppositeOuter
	mean = step * (1 - opposite + 3*(outer-oppositeOuter)) / total
	square = step * step * (1 + opposite + 9*(outer+oppositeOuter)) / total
	return math.Copysign(mean, x), square
}

// tanhTable covers ±8 in steps of 1/64. Its error, under 0.008, is far under the noise wherever tanh is not flat.
const (
	tanhSteps = 64
	tanhHalf  = 8 * tanhSteps
)

var tanhTable = func() (table [2 * tanhHalf]float64) {
	for i := range table {
		table[i] = math.Tanh((float64(i-tanhHalf) + 0.5) / tanhSteps)
	}
	table[0], table[len(table)-1] = -1, 1
	return table
}()

func tanh(x float64) float64 {
	return tanhTable[min(max(int64(x*tanhSteps+tanhHalf), 0), 2*tanhHalf-1)]
}

func power(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }

func zeroed[T any](values []T, length int) []T {
	values = slices.Grow(values[:0], length)[:length]
	clear(values)
	return values
}
