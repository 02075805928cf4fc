package payload

import (
	"cmp"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

// leastTapPower keeps the fit's matrix finite for a tap that is to play no part.
const leastTapPower = 1e-12

// tap is a regressor: one delay of a member.
type tap struct {
	delay float64 // in samples
	// share is of the member's power as the detector saw it, and power is what the fit now expects.
	share, power float64
	response     []complex128
}

// way is how a member arrives by one of its taps.
func (m *member) way(p int) waveform.Path {
	return waveform.Path{Delay: m.taps[p].delay, Anchor: m.taps[m.strongestTap].delay, CFO: m.cfo}
}

// addTap reuses the memory of an earlier one.
func (m *member) addTap(delay, share float64) {
	m.taps = slices.Grow(m.taps, 1)[:len(m.taps)+1]
	added := &m.taps[len(m.taps)-1]
	added.delay, added.share, added.power = delay, share, max(share*m.power, leastTapPower)
}

// setTaps gives a member a tap for each of its device's paths. Two more flank those, for the error of their delays and
// for the echoes that the pilot was too short to show.
func (m *member) setTaps(device *Device, resolution float64) {
	m.taps, m.paths, m.cfo = m.taps[:0], len(device.Paths), device.CFO
	if m.paths == 0 {
		m.addTap(0, 1)
		return
	}
	for _, path := range device.Paths {
		m.addTap(path.Delay, path.Share)
	}
	strongest := slices.MaxFunc(device.Paths, func(a, b Path) int { return cmp.Compare(a.Share, b.Share) })
	m.strongestTap = slices.Index(device.Paths, strongest)
	m.addTap(device.Paths[0].Delay-flankSpacing*resolution, flankShare)
	m.addTap(device.Paths[m.paths-1].Delay+flankSpacing*resolution, flankShare)
}
