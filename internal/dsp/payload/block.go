package payload

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const (
	// loudResidual is the mean power that a fitted pilot may leave, over the noise, before loud beams are looked for.
	loudResidual = 1.3
	// loudBeam is how far over the Marchenko-Pastur edge a beam must be. Weak devices that were missed stay under it.
	loudBeam = 2
	// beamIterations of the power method find a beam that stands out so far.
	beamIterations = 6
	// harmlessBeam is the noise in a beam of the detector's that is not worth turning it down for.
	harmlessBeam = 1.2
)

// block is a frame in the receiver's units: the antennas in use, each with noise of power 1.
type block struct {
	kernels        sweep.Kernels
	antennas       int
	pilot, payload []complex64 // rows x antennas
	inUse          []int
	amplitudes     []float32 // of the noise of those in use
	weights        []float32
	beams          []beam
	directions     []complex64 // of the beams
	probe, along   []complex64
}

// beam is a direction over the antennas that was turned down.
type beam struct {
	direction []complex64
	power     float64
	gain      float64
}

func (b *block) load(f *Frame) {
	b.inUse, b.amplitudes, b.weights = b.inUse[:0], b.amplitudes[:0], b.weights[:0]
	b.beams, b.directions = b.beams[:0], b.directions[:0]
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

// allowFor turns down the beams that the detector found noisy.
func (b *block) allowFor(beams []Beam) {
	for _, noisy := range beams {
		if noisy.Noise < harmlessBeam {
			continue
		}
		direction := b.newDirection()
		for i, m := range b.inUse {
			direction[i] = conj(complex64(noisy.Direction[m]))
		}
		b.beams = append(b.beams, beam{direction: direction, power: noisy.Noise})
		b.turnDown(&b.beams[len(b.beams)-1], 1)
	}
}

func (b *block) newDirection() []complex64 {
	b.directions = append(b.directions, make([]complex64, b.antennas)...)
	return b.directions[len(b.directions)-b.antennas:]
}

// turnDown leaves noise of the given level in a beam.
func (b *block) turnDown(loud *beam, level float64) {
	loud.gain = math.Sqrt(level / loud.power)
	b.amplify(b.pilot, loud.direction, loud.gain)
	b.amplify(b.payload, loud.direction, loud.gain)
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
		b.amplify(channel, beam.direction, 1/beam.gain)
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
	edge := b.loudEdge(freedom)
	known := len(b.beams)
	for len(b.beams)-known < int(min(antennas/2, freedom/2)) {
		direction := b.newDirection()
		strongest := b.strongestBeam(direction, residual) / freedom
		if !(strongest > edge) {
			break
		}
		b.beams = append(b.beams, beam{direction: direction, power: strongest})
		b.amplify(residual, direction, 0)
	}
	// Noise that is louder than it was said to be fills every beam, and turning some of them down would only lose signal.
	found := float64(len(b.beams) - known)
	level := max(energy(residual)/((freedom-found)*(antennas-found)), 1)
	for len(b.beams) > known && b.beams[len(b.beams)-1].power < edge*level {
		b.beams = b.beams[:len(b.beams)-1]
	}
	for i := known; i < len(b.beams); i++ {
		b.turnDown(&b.beams[i], level)
	}
	return len(b.beams) > known
}

// strongestBeam sets direction to the unit vector along which rows have the most energy, and returns that energy.
func (b *block) strongestBeam(direction, rows []complex64) (along float64) {
	for row := range slices.Chunk(rows, b.antennas) {
		if e := energy(row); e > along {
			along = e
			rotate(direction, row, complex(1/math.Sqrt(e), 0))
		}
	}
	for range beamIterations {
		b.project(rows, direction)
		along = b.correlate(direction, rows)
	}
	return along
}

// correlate sets direction to the unit vector in which rows have the waveform in along, and returns its length before.
func (b *block) correlate(direction, rows []complex64) (size float64) {
	for i, x := range b.along {
		b.along[i] = conj(x)
	}
	b.kernels.Combine(direction, rows, b.along)
	size = math.Sqrt(energy(direction))
	rotate(direction, direction, complex(1/size, 0))
	return size
}

// loudEdge is the power, over the noise, from which a beam stands out in so many rows.
func (b *block) loudEdge(rows float64) float64 {
	root := 1 + math.Sqrt(float64(b.antennas)/rows)
	return loudBeam * root * root
}

// project sets along to each row's part along a unit direction.
func (b *block) project(rows, direction []complex64) {
	b.probe = b.probe[:0]
	for _, x := range direction {
		b.probe = append(b.probe, conj(x))
	}
	b.along = zeroed(b.along, len(rows)/b.antennas)
	b.kernels.Project(b.along, rows, b.probe)
}

// amplify multiplies that part by gain.
func (b *block) amplify(rows, direction []complex64, gain float64) {
	b.project(rows, direction)
	rotate(b.along, b.along, complex(gain-1, 0))
	b.kernels.AddOuter(rows, b.along, direction)
}

func conj(x complex64) complex64 { return complex(real(x), -imag(x)) }

func energy(values []complex64) (total float64) {
	for _, x := range values {
		total += power(complex128(x))
	}
	return total
}
