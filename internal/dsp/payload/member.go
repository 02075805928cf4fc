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
	// A frame is crowded above so many devices per antenna. Its rounds then gain little at first, and much later.
	crowdedLoad = 0.75
	// Rounds go on while each takes this share off the symbols' variance.
	crowdedProgress, usualProgress = 0.02, 0.5
	// settledVariance is a mean variance at which no symbol is in doubt.
	settledVariance = 1e-3
	// overloadDamping keeps the rounds from oscillating with more devices than antennas.
	overloadDamping = 0.3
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

	isSure, isPicked bool
	margin, logOdds  float64
}

func (m *member) isDC() bool { return m.id == dcID }

// rank orders members by how certain they are.
func (m *member) rank() int {
	switch {
	case m.isSure:
		return 2
	case m.isPicked:
		return 1
	}
	return 0
}

// conjugate turns a stream of conjugates into one of symbols, as far as results are read from it.
func (m *member) conjugate() {
	for i, x := range m.heard {
		m.heard[i] = conj(x)
	}
	for i, turn := range m.phase.turns {
		m.phase.turns[i] = cmplx.Conj(turn)
	}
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
