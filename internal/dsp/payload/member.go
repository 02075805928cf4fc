package payload

import (
	"math"
	"math/cmplx"
)

const (
	// maxMembers bounds the devices that are separated in one frame, since the time grows with their cube.
	maxMembers = 512
	// maxRounds bounds the alternation between symbols and channels.
	maxRounds = 20
)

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
	// A dispersive receiver's member has the taps from firstTap to endTap, and a channel for each of its paths.
	firstTap, strongestTap, endTap int
	pathChannels                   []complex64

	// isSure says that the pilot alone puts it beyond doubt.
	isSure bool
}

func (m *member) isDC() bool { return m.id == dcID }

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
		channel: zeroed(m.channel, r.samples.antennas), pathChannels: m.pathChannels[:0],
	}
	m.reset(r.Symbols)
	if id == dcID {
		m.atom = r.PilotDC
		for i := range m.mean {
			m.mean[i] = complex64(cmplx.Conj(r.PayloadDC[i]))
		}
		m.know()
	} else {
		m.atom = r.atomOf[id]
	}
	r.members = append(r.members, m)
	return m
}

// pace decides how many rounds are run.
type pace struct {
	rounds, least      int
	progress, variance float64
}

func (r *Receiver) isOverloaded() bool { return countDevices(r.members) > r.samples.antennas }

func (r *Receiver) pace(least int) pace {
	load := float64(countDevices(r.members)) / float64(r.samples.antennas)
	r.decider.damping = 0
	if r.isOverloaded() {
		r.decider.damping = overloadDamping
	}
	p := pace{least: least, progress: usualProgress, variance: math.Inf(1)}
	if load > crowdedLoad {
		p.least++
		p.progress = crowdedProgress
	}
	return p
}

func (p *pace) goesOn(members []*member) bool {
	variance := 0.0
	for _, m := range members {
		variance += m.variance
	}
	before := p.variance
	p.variance = variance
	p.rounds++
	if len(members) == 0 || p.rounds > maxRounds {
		return false
	}
	return p.rounds <= p.least || variance < (1-p.progress)*before && variance > settledVariance*float64(len(members))
}
