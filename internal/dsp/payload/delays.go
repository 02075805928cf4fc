package payload

import "math/cmplx"

const (
	// timingProbe is the share of the delay resolution by which a path is moved to find its derivative.
	timingProbe = 0.01
	// longestStep, in the same unit, is how far that derivative is trusted.
	longestStep = 0.25
)

// correctDelays moves each decoded path by one step of Gauss and Newton, and fits the channels again. With φ′ the derivative of a
// path's regressor, x its channel and r the residual, the step is Re(φ′ᴴ·r·xᴴ)/(‖φ′‖²‖x‖²).
func (d *dispersive[T]) correctDelays() bool {
	rows, antennas := d.fittedRows(), d.samples.antennas
	d.residual = d.leftOfPayload(d.residual[:0])
	d.column = zeroed(d.column, rows)
	resolution := d.resolution()
	for _, m := range d.members {
		if !m.isDecoded {
			continue
		}
		for p := range m.paths {
			copy(d.row, d.tapChannels[(m.firstTap+p)*antennas:])
			conjugate(d.row)
			d.samples.kernels.Project(d.column, d.residual, d.row)
			way := m.way(p)
			way.Delay += timingProbe * resolution
			d.receive(m, way)
			var pull, spring float64
			for row, seen := range d.column {
				slope := (d.arrived[row] - d.symbols.Entry(row, m.firstTap+p)) * (1 / timingProbe)
				pull += real(cmplx.Conj(slope) * complex128(seen))
				spring += power(slope)
			}
			if spring *= energy(d.row); spring > 0 {
				step := min(max(pull/spring, -longestStep), longestStep)
				m.taps[p].delay = min(max(m.taps[p].delay+step*resolution, 0), d.MaxDelay)
			}
		}
		d.tune(m)
	}
	d.render()
	return d.fitChannels()
}
