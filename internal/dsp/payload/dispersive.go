package payload

import (
	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// maxTaps bounds the taps of one frame, since the time grows with their cube.
const maxTaps = 1024

// dispersive is the model of devices that are late, have echoes or are off frequency. A device has a channel for each
// of several taps, which the payload's link relates.
type dispersive[T kernel.Float] struct {
	*Receiver
	fit[T]
	equalizer bandEqualizer[T]
	link      waveform.BurstLink

	symbolsH, misfits   kernel.Matrix[T] // Φᴴ and Φ·X − Y over the payload
	tapChannels         []complex64      // X
	atom, arrived, sent []complex128
}

func newDispersive[T kernel.Float](r *Receiver, k *kernel.Set[T]) *dispersive[T] {
	burst := r.burst()
	burst.Kernels = r.samples.kernels
	d := &dispersive[T]{Receiver: r, link: waveform.NewBurstLink(burst)}
	d.k = k
	d.equalizer.dispersive = d
	d.atom = make([]complex128, r.PilotRows)
	d.arrived = make([]complex128, r.Rows())
	d.sent = make([]complex128, r.Symbols)
	return d
}

func (d *dispersive[T]) start() error {
	if !d.seat() {
		return ErrTooMany
	}
	if !d.solveRobustly() {
		return ErrTooStrong
	}
	d.keepChannels()
	return nil
}

func (d *dispersive[T]) reseat(int) bool { return d.seat() && d.refit() }

// seat loads the block and renders each tap, and reports whether they are within the limits.
func (d *dispersive[T]) seat() bool {
	taps := 0
	for _, m := range d.members {
		m.firstTap = taps
		taps += len(m.taps)
	}
	if taps > maxTaps || taps*d.Symbols > maxValues {
		return false
	}
	d.load(&d.samples, d.ownPilotRows())
	d.begin(taps)
	d.k.Reset(&d.symbolsH, taps, d.Rows())
	for _, m := range d.members {
		if m.isRendered = false; len(m.likeness) == 0 {
			d.tune(m)
		}
		for p, t := range m.taps {
			d.powers[m.firstTap+p] = t.power
		}
	}
	d.render()
	return true
}

// tune follows a change of a member's delays or offset.
func (d *dispersive[T]) tune(m *member) {
	_, bins := d.link.Size()
	for p := range m.taps {
		m.taps[p].response = zeroed(m.taps[p].response, bins)
		if !m.isDC() {
			d.link.Response(m.taps[p].response, m.way(p))
		}
	}
	m.likeness = m.likeness[:0]
	for _, a := range m.taps {
		for _, b := range m.taps {
			m.likeness = append(m.likeness, cmplxs.Dot(a.response, b.response)/complex(float64(bins), 0))
		}
	}
	m.isRendered = false
}

// render sets the regressors to what each tap makes of its member's pilot and of the symbols as they are now believed.
func (d *dispersive[T]) render() {
	for _, m := range d.members {
		for p := 0; p < len(m.taps) && !m.isRendered; p++ {
			d.receive(m, m.way(p))
			at := m.firstTap + p
			d.setAtom(at, d.atom, d.powers[at])
			d.symbols.PutColumn(at, d.arrived, 1)
			d.symbolsH.PutConjugateRow(at, d.arrived, 1)
		}
		m.isRendered = true
	}
	d.matchPilot()
}

// receive sets atom and arrived.
func (d *dispersive[T]) receive(m *member, way waveform.Path) {
	if m.isDC() {
		copy(d.atom, d.PilotDC)
		copy(d.arrived, d.PayloadDC)
		return
	}
	for i, x := range m.mean {
		d.sent[i] = complex128(x)
	}
	d.link.Receive(d.atom, d.arrived, m.atom, d.sent, way)
}

func (d *dispersive[T]) equalize(noise float64) bool {
	if !d.equalizer.run(noise) {
		return false
	}
	for _, m := range d.members {
		if m.isDecoded && !m.isTuned {
			m.isTuned = true
			m.cfo += m.takeOffset(&d.decider.timing)
			d.tune(m)
		}
	}
	d.render()
	return true
}

// refit is a step of expectation maximization for the channels and their powers.
func (d *dispersive[T]) refit() bool {
	if !d.fitChannels() {
		return false
	}
	d.learnPowers()
	for _, m := range d.members {
		for p := range m.taps {
			m.taps[p].power = d.powers[m.firstTap+p]
		}
	}
	return true
}

// fitChannels lets a member's doubts about its symbols reach all its taps.
func (d *dispersive[T]) fitChannels() bool {
	normal := d.normal(d.fittedRows())
	for _, m := range d.members {
		weight := complex(m.variance*float64(d.Symbols), 0)
		for q := range m.taps {
			for p := 0; p <= q; p++ {
				normal.Add(m.firstTap+p, m.firstTap+q, weight*m.likeness[p*len(m.taps)+q])
			}
		}
	}
	if !d.solve() {
		return false
	}
	d.keepChannels()
	return true
}

// keepChannels puts the fit's results as the equalizer takes them.
func (d *dispersive[T]) keepChannels() {
	antennas := d.samples.antennas
	d.tapChannels = zeroed(d.tapChannels, d.regressors*antennas)
	for p := range d.regressors {
		d.channels.Row(p, d.tapChannels[p*antennas:][:antennas], 1)
	}
}

func (d *dispersive[T]) leftOfPayload(dst []complex64) []complex64 {
	rows, antennas := d.Rows(), d.samples.antennas
	d.k.Reset(&d.misfits, rows, antennas)
	d.k.MultiplyAdd(&d.misfits, &d.symbolsH, &d.channels, rows, antennas, d.regressors, -1, &d.payload)
	dst = append(dst, d.samples.payload...)
	for row, left := 0, dst[len(dst)-rows*antennas:]; row < rows; row++ {
		d.misfits.Row(row, left[row*antennas:][:antennas], -1)
	}
	return dst
}

func (d *dispersive[T]) uncertainty() (total float64) {
	for _, m := range d.members {
		for i, likeness := range m.likeness {
			total += real(likeness * d.spread.Entry(m.firstTap+i%len(m.taps), m.firstTap+i/len(m.taps)))
		}
	}
	return total
}

// conclude fits the paths that are reported once more, without the flanks that would share their channels.
func (d *dispersive[T]) conclude() bool {
	for _, m := range d.members {
		whole := 0.0
		for _, t := range m.taps {
			whole += t.power
		}
		for p := range m.taps {
			d.powers[m.firstTap+p] = max(m.taps[p].power, whole*m.taps[p].share)
			if p >= max(m.paths, 1) {
				d.powers[m.firstTap+p] = leastTapPower
			}
		}
	}
	if !d.fitChannels() || d.countDecoded() > 0 && d.MaxDelay > 0 && !d.correctDelays() {
		return false
	}
	antennas := d.samples.antennas
	for _, m := range d.members {
		channels := d.tapChannels[m.firstTap*antennas:]
		for p := 0; p < m.paths && d.countDecoded() > 0; p++ { // otherwise the detector's paths stand
			if energy(channels[p*antennas:][:antennas]) > energy(channels[m.strongestTap*antennas:][:antennas]) {
				m.strongestTap = p
			}
		}
		copy(m.channel, channels[m.strongestTap*antennas:])
		m.spread = d.spread.Diagonal(m.firstTap + m.strongestTap)
		m.pathChannels = append(m.pathChannels[:0], channels[:m.paths*antennas]...)
	}
	return true
}

func (d *dispersive[T]) remainder(dst []complex64) ([]complex64, bool) {
	antennas := d.samples.antennas
	dst = append(dst, d.samples.pilot...)
	d.column = zeroed(d.column, d.PilotRows)
	for _, m := range d.members {
		for p := 0; p < len(m.taps) && m.isCancelled(); p++ {
			for row := range d.column {
				d.column[row] = -complex64(d.atoms.Entry(row, m.firstTap+p))
			}
			d.samples.kernels.AddOuter(dst, d.column, d.tapChannels[(m.firstTap+p)*antennas:][:antennas])
		}
	}
	return dst, true
}
