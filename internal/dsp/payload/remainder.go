package payload

import (
	"math"
	"slices"
)

// The receiver does not decide who sent. It gives the detector a better block to look at, and takes the detector's word.

// IsSure reports whether a device is beyond doubt, and so cancelled from the Remainder.
func (r *Receiver) IsSure(id int) bool {
	return slices.ContainsFunc(r.members, func(m *member) bool { return m.id == id && m.isCancelled() })
}

// Remainder is the frame's Pilot without the sure devices and the DC offset, for a detector to look at again. Its
// columns are mixtures of the antennas in use, with noise of the given mean power. It is nil where the payload has
// added nothing to the pilot, and valid until the next call.
func (r *Receiver) Remainder(f *Frame, noisePower float64) []complex64 {
	if !r.hasRemainder() {
		return nil
	}
	var ok bool
	if r.left, ok = r.model.remainder(r.left[:0]); !ok {
		return nil
	}
	amplitude, antennas := float32(math.Sqrt(noisePower)), len(f.Noise)
	r.remainder = zeroed(r.remainder, len(f.Pilot))
	for row := range len(r.left) / r.samples.antennas {
		for i, x := range r.left[row*r.samples.antennas:][:r.samples.antennas] {
			r.remainder[row*antennas+r.samples.inUse[i]] = complex(amplitude*real(x), amplitude*imag(x))
		}
	}
	return r.remainder
}

// hasRemainder says whether another look at the pilot may find more.
func (r *Receiver) hasRemainder() bool {
	if !r.decodes() {
		return r.IsFlat() && r.hasChannels && !r.isOverloaded()
	}
	decoded := r.countDecoded()
	isAllKnown := decoded == countDevices(r.members) && float64(decoded) <= harmlessShare*float64(r.length)
	return decoded > 0 && !isAllKnown // so few have hidden nobody from the first look
}

// Relist follows a Remainder, once the frame's Devices have changed, and returns how many more are now sure. Without a
// code it keeps what it knows of those that stay. With one, those that are not decoded start anew, from a cleaner pilot.
func (r *Receiver) Relist(f *Frame) (newlySure int, err error) {
	before, sure := len(r.members), r.countSure()
	r.members = slices.DeleteFunc(r.members, func(m *member) bool {
		m.listed = slices.IndexFunc(f.Devices, func(d Device) bool { return d.ID == m.id })
		isStuck := r.decodes() && !m.isDecoded
		return (m.listed < 0 || isStuck) && !m.isDC()
	})
	kept := len(r.members)
	for _, m := range r.members {
		m.hearings = min(m.hearings, restingHearings-1)
	}
	r.admit(f)
	if r.decodes() {
		r.samples.load(f, f.Beams)
	} else if kept == before && kept == len(r.members) {
		return 0, nil
	}
	// The first round decides a new member's symbols by its pilot's channel, so one more must follow.
	hasNew := kept < len(r.members)
	if len(f.Devices)*r.Symbols > maxValues || !r.model.reseat(kept) || hasNew && !(r.iterate(r.model) && (r.decodes() || r.model.equalize(1))) {
		return 0, r.Receive(f)
	}
	return r.countSure() - sure, nil
}

func (r *Receiver) countSure() (count int) {
	for _, m := range r.members {
		if m.isCancelled() {
			count++
		}
	}
	return count
}
