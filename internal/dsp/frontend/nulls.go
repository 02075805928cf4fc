package frontend

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// A null is one direction from which interference arrives. With each antenna's noise power Dₘ, its signature u has
// Σ|uₘ|²/Dₘ = 1, and its probe is aₘ = conj(uₘ)/Dₘ. So for the antennas' samples x of one instant, x·a is what
// arrives from that direction, and noise alone gives it the power 1. Interference raises that to λ, and
//
//	x ← x − (1 − g)(x·a)u, with g = 1/√λ,
//
// brings it back. This is whitening with the covariance D + (λ − 1)uuᴴ, in M operations and not M².
type null struct {
	signature, probe []complex64
	strength         float64 // λ
	// depth is a further factor by which Suppress lowers the power, and Restore raises it.
	depth float64
}

// Nulls whiten interference, one direction after the other. The zero value holds none. One goroutine may use it at a time.
type Nulls struct {
	list    []null
	kernels sweep.Kernels
	// The antennas in use, and their mean noise power.
	live  int
	noise float64

	along, step []complex64
}

// Len is the number of directions.
func (n *Nulls) Len() int { return len(n.list) }

// share is how much of an antenna's noise lies in the directions. For each of them, the antennas' shares add up to 1.
func (n *Nulls) share(antenna int) (total float64) {
	for i := range n.list {
		u, a := n.list[i].signature[antenna], n.list[i].probe[antenna]
		total += float64(real(u)*real(a) - imag(u)*imag(a))
	}
	return total
}

// Clear removes them all, and keeps their memory.
func (n *Nulls) Clear() { n.list = n.list[:0] }

// add appends a null whose vectors are yet to be filled.
func (n *Nulls) add(antennas int) *null {
	if len(n.list) == cap(n.list) {
		n.list = append(n.list, null{})
	} else {
		n.list = n.list[:len(n.list)+1]
	}
	added := &n.list[len(n.list)-1]
	added.signature = resize(added.signature, antennas)
	added.probe = resize(added.probe, antennas)
	added.depth = 1
	return added
}

// copyOf appends a null with its own memory.
func (n *Nulls) copyOf(direction null) *null {
	added := n.add(len(direction.signature))
	copy(added.signature, direction.signature)
	copy(added.probe, direction.probe)
	added.strength, added.depth = direction.strength, direction.depth
	return added
}

// Suppress brings the interference in the samples down to the noise.
func (n *Nulls) Suppress(samples []complex64) {
	for i := range n.list {
		direction := &n.list[i]
		n.project(direction, samples)
		n.amplify(direction, samples, 1/math.Sqrt(direction.strength*direction.depth))
	}
}

// project sets along to what arrives from a direction at each instant.
func (n *Nulls) project(direction *null, samples []complex64) {
	n.along = resize(n.along, len(samples)/len(direction.probe))
	n.kernels.Project(n.along, samples, direction.probe)
}

// amplify multiplies what project has found in the samples by a gain.
func (n *Nulls) amplify(direction *null, samples []complex64, gain float64) {
	n.step = resize(n.step, len(direction.signature))
	for m, u := range direction.signature {
		n.step[m] = scaled(u, gain-1)
	}
	n.kernels.AddOuter(samples, n.along, n.step)
}

// Restore undoes Suppress for a channel that was estimated from suppressed samples, with the given power and error
// variance per antenna. It returns those two as they are without the suppression.
//
// Dividing by g again would bring the interference back with the channel. A device whose pilot has the ratio ρ over
// the noise has ρ/λ in the direction of a null, so the estimate of least error takes the share ρ/(ρ + λ) of what
// was measured there, where the estimator took ρ/(ρ + 1). The rest of that direction's power is error.
func (n *Nulls) Restore(channel []complex64, devicePower, errorVariance float64) (newPower, newVariance float64) {
	if !(devicePower > 0 && errorVariance > 0) {
		return devicePower, errorVariance
	}
	ratio := max(devicePower/errorVariance-1, 0)
	antennas := float64(n.live)
	energy, hidden := antennas*devicePower, 0.0
	for i := len(n.list) - 1; i >= 0; i-- {
		direction := &n.list[i]
		gain := math.Sqrt(direction.strength*direction.depth) * (ratio + 1) / (ratio + direction.strength)
		n.project(direction, channel)
		n.amplify(direction, channel, gain)
		energy += (gain*gain-1)*power(n.along[0])*n.noise - errorVariance
		hidden += direction.strength / (ratio + direction.strength)
	}
	// The hidden directions are taken to hold as much of the device as the others do.
	newPower = max(energy/max(antennas-hidden, 1), devicePower)
	unseen := min(hidden/antennas, 1)
	return newPower, errorVariance*(1-unseen) + newPower*unseen
}
