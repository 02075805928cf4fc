package payload

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

const (
	// leastTapPower keeps the fit's matrix finite for a tap that is to play no part.
	leastTapPower = 1e-12
	// maxTaps bounds the taps of one frame, since the time grows with their square in each bin.
	maxTaps = 1024
)

// dispersive receives devices that are late, have echoes or are off frequency. Like flat, it alternates between the
// symbols and the channels, but a device has a channel for each of several taps, which the payload's link relates.
type dispersive struct {
	*Receiver
	fit[float64]
	equalizer binEqualizer
	link      waveform.BurstLink

	taps      []tap
	responses []complex128 // taps x bins

	payloadH, symbolsH, channelsH kernel.Matrix[float64] // Yᴴ, Φᴴ over the payload, and Xᴴ
	atom, arrived, sent           []complex128
}

// tap is a regressor: one delay of a member.
type tap struct {
	waveform.Path
	member  *member
	power   float64 // as the detector saw it
	isFlank bool
}

func newDispersive(r *Receiver) *dispersive {
	d := &dispersive{Receiver: r, link: waveform.NewBurstLink(r.burst())}
	d.k = r.path.Double
	d.equalizer.dispersive = d
	d.atom = make([]complex128, r.burst().PilotRows)
	d.arrived = make([]complex128, r.Rows())
	d.sent = make([]complex128, r.Symbols)
	return d
}

func (d *dispersive) receive(f *Frame) error {
	d.load(&d.samples, len(d.atom))
	if !d.seat(f) {
		return ErrTooMany
	}
	d.render()
	if !d.solveRobustly() {
		return ErrTooStrong
	}
	d.adjointOfPayload(&d.payloadH)
	pilot := d.judgePilot()
	uncertainty := 1 - d.freedom()/float64(d.pilotRows)
	if !d.equalize(1 + uncertainty) {
		return ErrTooStrong
	}
	if d.looksDisturbed() {
		return d.quietenBurst(d)
	}
	// Soft symbols without a constellation would teach the channels little, and with more devices than antennas, the
	// first ones are too poor to.
	hasDecisions := d.Scheme != modulation.Gaussian
	if (d.isOverloaded() || !hasDecisions) && !d.settle(uncertainty) || hasDecisions && (!d.refit() || !d.iterate()) {
		return ErrTooStrong
	}
	d.hasChannels = hasDecisions && d.bursts.found == 0 && d.agreesWith(pilot) && d.keepChannels()
	return nil
}

// seat gives each member its taps, and reports whether they are within the limits.
func (d *dispersive) seat(f *Frame) bool {
	d.taps = d.taps[:0]
	for _, m := range d.members {
		m.firstTap = len(d.taps)
		if m.isDC() {
			d.taps = append(d.taps, tap{member: m, power: m.power})
		} else {
			d.addTaps(m, &f.Devices[m.listed])
		}
		m.endTap = len(d.taps)
	}
	if len(d.taps) > maxTaps || len(d.taps)*d.Symbols > maxValues {
		return false
	}
	d.begin(len(d.taps))
	d.k.Reset(&d.symbolsH, len(d.taps), d.Rows())
	d.k.Reset(&d.channelsH, d.samples.antennas, len(d.taps))
	_, bins := d.link.Size()
	d.responses = zeroed(d.responses, len(d.taps)*bins)
	for p, t := range d.taps {
		d.powers[p] = t.power
		if !t.member.isDC() {
			d.link.Response(d.response(p), t.Path)
		}
	}
	return true
}

func (d *dispersive) response(tap int) []complex128 {
	_, bins := d.link.Size()
	return d.responses[tap*bins:][:bins]
}

// addTaps flanks a device's paths with two more taps, for the error of their delays and for the echoes that the pilot
// was too short to show.
func (d *dispersive) addTaps(m *member, device *Device) {
	strongest := Path{Share: 1}
	if len(device.Paths) > 0 {
		strongest = slices.MaxFunc(device.Paths, func(a, b Path) int { return cmp.Compare(a.Share, b.Share) })
	}
	add := func(path Path, isFlank bool) {
		if path == strongest {
			m.strongestTap = len(d.taps)
		}
		way := waveform.Path{Delay: path.Delay, Anchor: strongest.Delay, CFO: device.CFO}
		d.taps = append(d.taps, tap{Path: way, member: m, power: max(path.Share*m.power, leastTapPower), isFlank: isFlank})
	}
	if len(device.Paths) == 0 {
		add(strongest, false)
		return
	}
	for _, path := range device.Paths {
		add(path, false)
	}
	spacing := flankSpacing * d.resolution()
	add(Path{Delay: device.Paths[0].Delay - spacing, Share: flankShare}, true)
	add(Path{Delay: device.Paths[len(device.Paths)-1].Delay + spacing, Share: flankShare}, true)
}

// render sets the regressors to what each tap makes of its member's pilot and of the symbols as they are now believed.
func (d *dispersive) render() {
	for _, m := range d.members {
		for i, x := range m.mean {
			d.sent[i] = complex128(x)
		}
		for p := m.firstTap; p < m.endTap; p++ {
			if m.isDC() {
				copy(d.atom, d.PilotDC)
				copy(d.arrived, d.PayloadDC)
			} else {
				d.link.Receive(d.atom, d.arrived, m.atom, d.sent, d.taps[p].Path)
			}
			d.setAtom(p, d.atom, d.powers[p])
			d.symbols.PutColumn(p, d.arrived, 1)
			d.symbolsH.PutConjugateRow(p, d.arrived, 1)
		}
	}
	d.matchPilot()
}

// settle runs the equalizer and the decisions, with the channels of the pilot.
func (d *dispersive) settle(uncertainty float64) bool {
	for pace := d.pace(2); pace.goesOn(d.members); {
		if !d.equalize(1 + uncertainty) {
			return false
		}
	}
	return true
}

// iterate also fits the channels to the symbols.
func (d *dispersive) iterate() bool {
	for pace := d.pace(2); pace.goesOn(d.members); {
		d.learnPowers()
		if !d.equalize(1) || !d.refit() {
			return false
		}
	}
	return true
}

func (d *dispersive) equalize(noise float64) bool {
	d.k.Multiply(&d.channelsH, &d.allMatched, kernel.Full, &d.spread, d.samples.antennas, d.regressors, d.regressors)
	if !d.equalizer.run(noise) {
		return false
	}
	d.render()
	return true
}

// refit is a step of expectation maximization for the channels. A member's doubts about its symbols reach all its taps.
func (d *dispersive) refit() bool {
	normal := d.normal(d.Rows())
	_, bins := d.link.Size()
	for _, m := range d.members {
		weight := complex(m.variance*float64(d.Symbols)/float64(bins), 0)
		for q := m.firstTap; q < m.endTap; q++ {
			for p := m.firstTap; p <= q; p++ {
				normal.Add(p, q, weight*cmplxs.Dot(d.response(p), d.response(q)))
			}
		}
	}
	return d.solve()
}

// keepChannels fits the paths that the detector reports once more, without the flanks that would share their channels.
func (d *dispersive) keepChannels() bool {
	for p, t := range d.taps {
		d.powers[p] = t.power
		if t.isFlank {
			d.powers[p] = leastTapPower
		}
	}
	if !d.refit() {
		return false
	}
	antennas := d.samples.antennas
	for _, m := range d.members {
		d.channels.Row(m.strongestTap, m.channel, 1)
		m.spread = d.spread.Diagonal(m.strongestTap)
		for p := m.firstTap; p < m.endTap && d.MaxDelay > 0 && !d.taps[p].isFlank; p++ {
			m.pathChannels = append(m.pathChannels, make([]complex64, antennas)...)
			d.channels.Row(p, m.pathChannels[len(m.pathChannels)-antennas:], 1)
		}
	}
	return true
}
