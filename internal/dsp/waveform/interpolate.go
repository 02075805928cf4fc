package waveform

import "github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"

// InterpolationReach is the samples that an Interpolator needs on either side.
const InterpolationReach = 16

// Interpolator reads band-limited samples between their instants. A waveform without a filter needs it to be timed to a
// fraction of a sample.
type Interpolator struct {
	Kernels sweep.Kernels

	taps []complex64
	late float64
}

// Read fills interleaved values from samples that start InterpolationReach instants before them, and came so much late.
func (p *Interpolator) Read(values, samples []complex64, antennas int, late float64) {
	if late == 0 {
		copy(values, samples[InterpolationReach*antennas:])
		return
	}
	if late != p.late {
		p.taps, p.late = p.taps[:0], late
		for i := -InterpolationReach; i <= InterpolationReach; i++ {
			p.taps = append(p.taps, complex(float32(Lanczos(float64(i)-late, InterpolationReach)), 0))
		}
	}
	for at := 0; at < len(values); at += antennas {
		p.Kernels.Combine(values[at:][:antennas], samples[at:], p.taps)
	}
}
