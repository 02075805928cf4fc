package frame

import (
	"slices"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/frontend"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const (
	// fewestFiltered is how many symbols a noise window must hold to be measured through the waveform's filter, which
	// leaves out what lies beside the signal's band.
	fewestFiltered = 16
	// judgedOfPRACH is the instants of an occasion by which its antennas are judged.
	judgedOfPRACH = 256

	reasonNotFinite = "NaN or infinity"
)

// conditioner turns a frame's raw samples into a block.
type conditioner struct {
	*Config
	rows, antennas int
	rail           float32
	modem          *waveform.Modem
	pilots         pilotTraits
	faults         *faults
	blanker        *frontend.Blanker
	// sinceImpulse counts the frames since a pilot or a noise window held an impulse.
	sinceImpulse int

	silence  *frontend.Silence // nil without a noise window
	filtered []complex64       // its symbols, or nil if it is used unfiltered
}

func newConditioner(c *Config, rows, antennas int, kernels sweep.Kernels, log zerolog.Logger) *conditioner {
	modem := waveform.NewModem(waveform.Of(c))
	modem.Estimated = c.Beacon != nil
	modem.Kernels = kernels
	k := &conditioner{
		Config: c, rows: rows, antennas: antennas, modem: modem,
		pilots:       studyPilots(c, modem, rows),
		faults:       newFaults(antennas, modem.Reach(rows), kernels, log),
		blanker:      frontend.NewBlanker(antennas, kernels),
		sinceImpulse: impulseMemory,
	}
	if c.NoiseLength == 0 {
		return k
	}
	k.silence = frontend.NewSilence(antennas, kernels)
	if symbols := modem.Fitting(int(c.NoiseLength)); symbols >= fewestFiltered && modem.IsFiltered() {
		k.filtered = make([]complex64, symbols*antennas)
	} else {
		k.silence.Oversampling = modem.Oversampling()
	}
	return k
}

func (k *conditioner) dcShape() (shape []complex128) {
	if k.NoisePower > 0 {
		return nil
	}
	constant := slices.Repeat([]complex64{1}, k.modem.Span(k.rows))
	symbols := make([]complex64, k.rows)
	waveform.Rotate(constant, 1, 0, -k.Shift)
	k.modem.Demodulate(symbols, constant, 1, 0)
	for _, x := range symbols {
		shape = append(shape, complex128(x))
	}
	return shape
}

// judged is the samples that show the antennas' health, and those of them that are the pilot without the filter's tails.
// A PRACH has far more than that takes, and the detector notices NaN in the rest.
func (k *conditioner) judged(pilot []complex64) (all, core []complex64) {
	if k.PRACH != "" {
		core = pilot[k.CyclicPrefix*k.antennas:][:min(k.FFT, judgedOfPRACH)*k.antennas]
		return core, core
	}
	return pilot, pilot[k.modem.Tail()*k.antennas:][:k.modem.Reach(k.rows)*k.antennas]
}

func (k *conditioner) condition(b *Block, c *cut) {
	all, core := k.judged(c.pilot.data)
	if !k.faults.health.IsFinite(all) {
		b.Status, b.Reason = Invalid, reasonNotFinite
		return
	}
	k.unmirror(&c.pilot)
	if k.NoisePower > 0 {
		k.takeAsGiven(b, c, core)
		return
	}
	if !k.faults.judgeHealth(core, k.rail) {
		b.Status, b.Reason = Invalid, ReasonNoAntenna
		return
	}
	if k.silence != nil {
		k.learn(&c.noise)
		k.silence.RemoveDC(c.pilot.data)
	}
	k.noteImpulses(k.blank(&c.pilot) > 0)
	if k.PRACH == "" { // whose search bears late and noisy antennas
		k.faults.judgeChains(b.Frame, core, k.silence)
	}

	b.Samples = k.demodulate(b.Samples, k.rows, &c.pilot, c.late)
	k.conditionPayload(b, c)
	knowsNoise := k.silence != nil && k.silence.IsSettled()
	if knowsNoise {
		b.Noise = append(b.Noise, k.silence.Noise()...)
	}
	k.faults.leaveOut(b)
	if k.silence != nil {
		k.silence.LeaveOut(k.faults.isLeftOut)
	}
	if knowsNoise {
		b.Interference.Power = k.silence.Interference(&b.Interference.nulls)
	}
}

// takeAsGiven serves a Config with a NoisePower. It only makes sure that there is a signal at all.
func (k *conditioner) takeAsGiven(b *Block, c *cut, core []complex64) {
	if k.faults.isAllSilent(core, k.pilots.hasConstant) {
		b.Status, b.Reason = Invalid, ReasonNoAntenna
		return
	}
	for range k.antennas {
		b.Noise = append(b.Noise, k.NoisePower)
	}
	b.Samples = k.demodulate(b.Samples, k.rows, &c.pilot, c.late)
	k.conditionPayload(b, c)
}

// unmirror is the first step for any window.
func (k *conditioner) unmirror(w *window) {
	if !k.Conjugate {
		return
	}
	for i, x := range w.data {
		w.data[i] = complex(real(x), -imag(x))
	}
}

// demodulate is the last step for any window. It returns so many rows of symbols, in the memory of the given ones.
func (k *conditioner) demodulate(symbols []complex64, rows int, w *window, late float64) []complex64 {
	symbols = slices.Grow(symbols[:0], rows*k.antennas)[:rows*k.antennas]
	waveform.Rotate(w.data, k.antennas, w.start, -k.Shift)
	k.modem.Demodulate(symbols, w.data, k.antennas, late)
	return symbols
}

// learn reads a noise window, unless part of it is missing. What was learned before then stands.
func (k *conditioner) learn(noise *window) {
	if noise.isMissing || !k.faults.health.IsFinite(noise.data) {
		return
	}
	k.unmirror(noise)
	var filter func([]complex64) []complex64
	if k.filtered != nil {
		filter = func(samples []complex64) []complex64 {
			return k.demodulate(k.filtered, len(k.filtered)/k.antennas, &window{start: noise.start, data: samples}, 0)
		}
	}
	k.silence.LeaveOut(k.faults.isLeftOut)
	if k.silence.Learn(noise.data, k.faults.health.Conditions, filter) {
		k.sinceImpulse = 0
	}
}
