package payload

import (
	"math"
	"math/cmplx"
	"slices"
)

const (
	// loudResidual is the mean power that a fitted pilot may leave, over the noise, before loud beams are looked for.
	loudResidual = 1.3
	// loudBeam is how far over the Marchenko-Pastur edge a beam must be. Weak devices that were missed stay under it.
	loudBeam = 2
	// beamIterations of the power method find a beam that stands out so far.
	beamIterations = 6
)

// block is a frame in the receiver's units: the antennas in use, each with noise of power 1.
type block struct {
	antennas       int
	pilot, payload []complex64 // rows x antennas
	inUse          []int
	amplitudes     []float32 // of the noise of those in use
	weights        []float32
	beams          []beam
	directions     []complex128 // of the beams
	projections    []complex128
}

// beam is a direction over the antennas that was turned down.
type beam struct {
	direction []complex128
	power     float64
	gain      float64
}

func (b *block) load(f *Frame) {
	b.inUse, b.amplitudes, b.weights = b.inUse[:0], b.amplitudes[:0], b.weights[:0]
	b.beams = b.beams[:0]
	for m, noise := range f.Noise {
		if noise > 0 {
			b.inUse = append(b.inUse, m)
			b.amplitudes = append(b.amplitudes, float32(math.Sqrt(noise)))
			b.weights = append(b.weights, float32(1/math.Sqrt(noise)))
		}
	}
	b.antennas = len(b.inUse)
	b.pilot = b.even(b.pilot, f.Pilot, len(f.Noise))
	b.payload = b.even(b.payload, f.Payload, len(f.Noise))
}

func (b *block) even(dst, samples []complex64, antennas int) []complex64 {
	size := len(samples) / antennas * b.antennas
	dst = slices.Grow(dst[:0], size)[:size]
	weights := b.weights[:len(b.inUse)]
	for rest := dst; len(samples) > 0; rest, samples = rest[b.antennas:], samples[antennas:] {
		row := rest[:len(weights)]
		for i, m := range b.inUse {
			row[i] = complex(weights[i]*real(samples[m]), weights[i]*imag(samples[m]))
		}
	}
	return dst
}

// restore writes a channel of the block, which it overwrites, in the frame's units and times scale.
func (b *block) restore(dst, channel []complex64, scale float64) {
	for _, beam := range slices.Backward(b.beams) {
		amplify(channel, beam.direction, 1/beam.gain)
	}
	clear(dst)
	for i, m := range b.inUse {
		gain := b.amplitudes[i] * float32(scale)
		dst[m] = complex(gain*real(channel[i]), gain*imag(channel[i]))
	}
}

// quieten turns down the beams in which a fit has left far more than noise: a burst of interference, or the distortion
// of a strong device. residual, which it overwrites, is rows x antennas, and noise would give each of its columns an
// energy of freedom. It reports whether the block changed.
func (b *block) quieten(residual []complex64, freedom float64) bool {
	antennas := float64(b.antennas)
	edge := loudBeam * math.Pow(1+math.Sqrt(antennas/freedom), 2)
	known := len(b.beams)
	if known == 0 {
		b.directions = zeroed(b.directions, 0)
	}
	for len(b.beams)-known < int(min(antennas/2, freedom/2)) {
		b.directions = append(b.directions, make([]complex128, b.antennas)...)
		direction := b.directions[len(b.directions)-b.antennas:]
		strongest := b.strongestBeam(direction, residual) / freedom
		if !(strongest > edge) {
			break
		}
		b.beams = append(b.beams, beam{direction: direction, power: strongest})
		amplify(residual, direction, 0)
	}
	// Noise that is louder than it was said to be fills every beam, and turning some of them down would only lose signal.
	found := float64(len(b.beams) - known)
	level := max(energy(residual)/((freedom-found)*(antennas-found)), 1)
	for len(b.beams) > known && b.beams[len(b.beams)-1].power < edge*level {
		b.beams = b.beams[:len(b.beams)-1]
	}
	for i := known; i < len(b.beams); i++ {
		loud := &b.beams[i]
		loud.gain = math.Sqrt(level / loud.power)
		amplify(b.pilot, loud.direction, loud.gain)
		amplify(b.payload, loud.direction, loud.gain)
	}
	return len(b.beams) > known
}

// strongestBeam sets direction to the unit vector along which rows have the most energy, and returns that energy.
func (b *block) strongestBeam(direction []complex128, rows []complex64) (along float64) {
	loudest := 0.0
	for row := range slices.Chunk(rows, b.antennas) {
		if e := energy(row); e > loudest {
			loudest = e
			for m, x := range row {
				direction[m] = complex128(x) / complex(math.Sqrt(e), 0)
			}
		}
	}
	for range beamIterations {
		b.projections = b.projections[:0]
		for row := range slices.Chunk(rows, b.antennas) {
			b.projections = append(b.projections, cmplx.Conj(project(row, direction)))
		}
		clear(direction)
		for i, weight := range b.projections {
			for m, x := range rows[i*b.antennas:][:b.antennas] {
				direction[m] += weight * complex128(x)
			}
		}
		along = 0
		for _, x := range direction {
			along += power(x)
		}
		along = math.Sqrt(along)
		for m := range direction {
			direction[m] *= complex(1/along, 0)
		}
	}
	return along
}

func project(row []complex64, direction []complex128) (sum complex128) {
	for m, x := range direction {
		sum += complex128(row[m]) * cmplx.Conj(x)
	}
	return sum
}

// amplify multiplies each row's part along a unit direction by gain.
func amplify(rows []complex64, direction []complex128, gain float64) {
	for row := range slices.Chunk(rows, len(direction)) {
		change := project(row, direction) * complex(gain-1, 0)
		for m, x := range direction {
			row[m] += complex64(change * x)
		}
	}
}

func energy(values []complex64) (total float64) {
	for _, x := range values {
		total += power(complex128(x))
	}
	return total
}
