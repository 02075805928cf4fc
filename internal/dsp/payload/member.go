package payload

import "math/cmplx"

// maxMembers bounds the devices that are separated in one frame, since the time grows with their cube.
const maxMembers = 512

// dcID stands for the DC offset, which is a member whose symbols are known.
const dcID = -1

// member is a signal in the model, in the block's units and for a pilot of unit mean power.
type member struct {
	id     int
	listed int // its place in the frame's Devices, or -1
	atom   []complex128
	stream

	channel       []complex64
	power, spread float64

	// In the dispersive model it has taps, of which the first are its paths. They are the regressors from firstTap on.
	taps                          []tap
	paths, strongestTap, firstTap int
	likeness                      []complex128 // taps x taps: the mean product of their responses
	cfo                           float64
	isTuned                       bool // that offset is fitted to the whole packet
	pathChannels                  []complex64

	// isSure says that the pilot alone puts it beyond doubt. With a code, only its CRC does.
	isSure bool
}

func (m *member) isDC() bool { return m.id == dcID }

// isCancelled says that it is beyond doubt, and so is taken out of a Remainder.
func (m *member) isCancelled() bool { return m.isDC() || m.isSure || m.isDecoded }

func (r *Receiver) countDecoded() (count int) {
	for _, m := range r.members {
		if m.isDecoded {
			count++
		}
	}
	return count
}

func countDevices(members []*member) (count int) {
	for _, m := range members {
		if !m.isDC() {
			count++
		}
	}
	return count
}

// addMember reuses the memory of earlier frames' members.
func (r *Receiver) addMember(id int, power float64) *member {
	if r.used == len(r.pool) {
		r.pool = append(r.pool, new(member))
	}
	m := r.pool[r.used]
	r.used++
	*m = member{
		id: id, listed: -1, power: power, stream: m.stream,
		channel: zeroed(m.channel, r.samples.antennas), pathChannels: m.pathChannels[:0], taps: m.taps[:0], likeness: m.likeness[:0],
	}
	m.reset(r.Symbols)
	if id == dcID {
		m.atom = r.PilotDC
		for i := range m.mean {
			m.mean[i] = complex64(cmplx.Conj(r.PayloadDC[i]))
		}
		m.addTap(0, 1)
		m.know()
	} else {
		m.atom = r.atomOf[id]
	}
	r.members = append(r.members, m)
	return m
}
