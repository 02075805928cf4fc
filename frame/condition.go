package frame

import (
	"slices"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/frontend"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

// fewestFiltered is how many symbols a noise window must hold to be measured through the waveform's filter, which
// leaves out what lies beside the signal's band.
const fewestFiltered = 16

// conditioner turns a frame's raw samples into a block.
type conditioner struct {
	*Config
	rows, antennas int
	rail           float32
	modem          *waveform.Modem
	health         *frontend.Health
	known          []frontend.Condition // as last logged
	tracker        *frontend.Tracker
	filtered       []complex64
	log            zerolog.Logger
}

func newConditioner(c *Config, rows, antennas int, log zerolog.Logger) *conditioner {
	k := &conditioner{
		Config: c, rows: rows, antennas: antennas, modem: waveform.NewModem(c.waveform()), log: log,
		health: frontend.NewHealth(antennas), known: make([]frontend.Condition, antennas), tracker: frontend.NewTracker(antennas),
	}
	k.modem.Estimated = c.Beacon != nil
	if symbols := k.modem.Fitting(int(c.NoiseLength)); symbols >= fewestFiltered && (k.modem.IsPulsed() || k.modem.IsOFDM()) {
		k.filtered = make([]complex64, symbols*antennas)
	}
	return k
}

func (k *conditioner) dcShape() (shape []complex128) {
	if k.NoisePower > 0 {
		return nil
	}
	constant, symbols := slices.Repeat([]complex64{1}, k.modem.Span(k.rows)), make([]complex64, k.rows)
	waveform.Rotate(constant, 1, 0, -k.Shift)
	k.modem.Demodulate(symbols, constant, 1, 0)
	for _, x := range symbols {
		shape = append(shape, complex128(x))
	}
	return shape
}

func (k *conditioner) condition(b *Block, c *cut) {
	if !frontend.IsFinite(c.pilot.data) {
		b.Status, b.Reason = Invalid, "NaN or infinity"
		return
	}
	b.Samples = slices.Grow(b.Samples, k.rows*k.antennas)[:k.rows*k.antennas]
	if k.NoisePower > 0 {
		for range k.antennas {
			b.Noise = append(b.Noise, k.NoisePower)
		}
		k.demodulate(b.Samples, &c.pilot, c.late)
		k.conditionPayload(b, c)
		return
	}
	k.health.Judge(c.pilot.data[k.modem.Tail()*k.antennas:][:k.modem.Reach(k.rows)*k.antennas], k.rail)
	if k.NoiseLength > 0 {
		k.learn(&c.noise)
		k.removeDC(c.pilot.data)
		b.Noise = append(b.Noise, k.tracker.Noise...)
	}
	k.demodulate(b.Samples, &c.pilot, c.late)
	k.conditionPayload(b, c)
	k.leaveOutFaults(b)
}

func (k *conditioner) demodulate(symbols []complex64, w *window, late float64) {
	for i := 0; k.Conjugate && i < len(w.data); i++ {
		w.data[i] = complex(real(w.data[i]), -imag(w.data[i]))
	}
	waveform.Rotate(w.data, k.antennas, w.start, -k.Shift)
	k.modem.Demodulate(symbols, w.data, k.antennas, late)
}

func (k *conditioner) removeDC(samples []complex64) {
	for ; len(samples) > 0; samples = samples[k.antennas:] {
		for m, dc := range k.tracker.DC {
			samples[m] -= dc
		}
	}
}

func (k *conditioner) learn(noise *window) {
	if noise.isMissing || !frontend.IsFinite(noise.data) {
		return
	}
	k.tracker.LearnDC(noise.data, k.health.Conditions)
	if k.filtered == nil {
		k.tracker.LearnNoise(noise.data, k.health.Conditions)
		return
	}
	k.removeDC(noise.data)
	k.demodulate(k.filtered, noise, 0)
	k.tracker.LearnNoise(k.filtered, k.health.Conditions)
}

func (k *conditioner) leaveOutFaults(b *Block) {
	for m, condition := range k.health.Conditions {
		if condition != "" {
			b.Faults = append(b.Faults, Fault{m, string(condition)})
		}
		if condition != k.known[m] && condition != "" {
			k.log.Warn().Int64("frame", b.Frame).Msgf("antenna %d is %s", m, condition)
		} else if condition != k.known[m] {
			k.log.Warn().Int64("frame", b.Frame).Msgf("antenna %d has recovered", m)
		}
		k.known[m] = condition
	}
	// When nearly all clip, leaving them out would report silence at the loudest moment.
	keepClipping := 4*(k.antennas-len(b.Faults)) < k.antennas
	for m, condition := range k.health.Conditions {
		if condition == "" || condition == frontend.Clipping && keepClipping {
			if len(b.Noise) > 0 && b.Noise[m] == 0 {
				b.Noise = b.Noise[:0] // no window has shown it yet
			}
			continue
		}
		for i := m; i < len(b.Samples); i += k.antennas {
			b.Samples[i] = 0
		}
		for i := m; i < len(b.Payload); i += k.antennas {
			b.Payload[i] = 0
		}
		if len(b.Noise) > 0 {
			b.Noise[m] = 0
		}
	}
}
