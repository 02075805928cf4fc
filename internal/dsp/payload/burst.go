package payload

import "errors"

// A burst of interference may strike the payload alone, where neither the noise window nor the pilot shows it.

const (
	// maxBursts bounds the directions that are turned down, one with each restart.
	maxBursts = 4
	// leastBurstSymbols is the shortest payload that can show a direction of its own.
	leastBurstSymbols = 8
)

// errRestart says that the search for a burst has used up the members, and has perhaps changed the block.
var errRestart = errors.New("the payload must be received again")

// burstSearch is what a frame's restarts have found.
type burstSearch struct {
	found        int
	isOver       bool
	apart, whole []complex64
}

// looksDisturbed reports whether most members' first symbols hold far more noise than the pilot did.
func (r *Receiver) looksDisturbed() bool {
	if r.bursts.isOver || r.countDecoded() > 0 || r.Symbols < leastBurstSymbols || countDevices(r.members) >= r.samples.antennas {
		return false
	}
	disturbed := 0
	for _, m := range r.members {
		if m.measured > disturbedNoise*m.noise || m.heardPower > disturbedNoise*(1+m.noise) {
			disturbed++
		}
	}
	return 2*disturbed > countDevices(r.members)
}

// quietenBurst turns the strongest burst down. Decisions that it has taken over would bend its direction. So its
// waveform is read where the devices are not, and its direction is what of the payload goes with that waveform.
func (r *Receiver) quietenBurst(account model) error {
	s := &r.bursts
	left := func(dst []complex64, replace func(*member)) []complex64 {
		for _, m := range r.members {
			if isReliable := m.measured > 0 && m.measured < reliableNoise; !isReliable && !m.isDC() {
				replace(m)
				m.isRendered = false
			}
		}
		account.render()
		return account.leftOfPayload(dst[:0])
	}
	s.apart = left(s.apart, func(m *member) { copy(m.mean, m.heard) })
	s.whole = left(s.whole, func(m *member) { clear(m.mean) })
	isFound := r.samples.colour.LearnAlong(s.apart, s.whole, loudBeam)
	if isFound {
		r.samples.whitenFrom(len(r.samples.colour.Beams) - 1)
		s.found++
	}
	s.isOver = !isFound || s.found == maxBursts
	return errRestart
}
