// Package frontend watches the radios: which antennas work, and each one's DC offset and noise level.
package frontend

import "math"

// Condition is what is wrong with an antenna, or "".
type Condition string

// The conditions.
const (
	Dead     Condition = "dead"
	Stuck    Condition = "stuck"
	Clipping Condition = "clipping"
)

const (
	// fewestInstants is what it takes to call an antenna stuck.
	fewestInstants = 4
	// A converter's limit shows as one largest value that repeats, while the next largest does not.
	plateau = 4
)

// Health judges antennas by one window of samples.
type Health struct {
	// Conditions is the last verdict, per antenna.
	Conditions []Condition
	peaks      []peak
}

type peak struct {
	first, second           float32
	firstCount, secondCount int32
	railed                  int32
	varies                  bool
}

// NewHealth makes a Health.
func NewHealth(antennas int) *Health {
	return &Health{make([]Condition, antennas), make([]peak, antennas)}
}

func (p *peak) add(level, rail float32) {
	switch {
	case level > p.first:
		p.second, p.secondCount, p.first, p.firstCount = p.first, p.firstCount, level, 1
	case level == p.first:
		p.firstCount++
	case level > p.second:
		p.second, p.secondCount = level, 1
	case level == p.second:
		p.secondCount++
	}
	if level >= rail && rail > 0 {
		p.railed++
	}
}

// Judge sets Conditions from finite interleaved samples. rail is the level from which their type clips, or 0.
func (h *Health) Judge(samples []complex64, rail float32) {
	clear(h.peaks)
	antennas := len(h.peaks)
	for rest := samples; len(rest) > 0; rest = rest[antennas:] {
		for m, x := range rest[:antennas] {
			p := &h.peaks[m]
			p.varies = p.varies || x != samples[m]
			for _, level := range [2]float32{Magnitude(real(x)), Magnitude(imag(x))} {
				if level >= p.second {
					p.add(level, rail)
				}
			}
		}
	}
	instants := len(samples) / antennas
	often := int32(instants / 25) // 2 % of the parts, from where clipping distorts more than it limits
	for m, p := range h.peaks {
		switch {
		case p.first == 0:
			h.Conditions[m] = Dead
		case !p.varies && instants >= fewestInstants:
			h.Conditions[m] = Stuck
		case p.railed > max(often, 1), p.firstCount >= max(often, plateau) && p.secondCount <= 1:
			h.Conditions[m] = Clipping
		default:
			h.Conditions[m] = ""
		}
	}
}

// Magnitude is |x|.
func Magnitude(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }

// IsFinite reports whether samples hold no NaN or infinity.
func IsFinite(samples []complex64) bool {
	var sum float32
	for _, x := range samples {
		sum += real(x)*0 + imag(x)*0
	}
	return sum == 0
}
