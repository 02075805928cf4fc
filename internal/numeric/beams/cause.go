package beams

import "gonum.org/v1/gonum/floats"

// What Learn takes for noise may be distortion, another system, or devices that were not sure. Its size tells which.
// The shares are of the strong beams' power.
const (
	// mostDistortion is the share that devices may leave as noise. The recorded Iris radios leave usualDistortion, and so
	// does a timing error of a tenth of a symbol.
	mostDistortion  = 0.1
	usualDistortion = 0.04
	// Neither raises the Floor past highestFloor and the share mostSpread of the antennas' mean. Twenty weak devices on
	// measured channels do.
	highestFloor = 1.5
	mostSpread   = 0.05
)

// excess is the power by which the noisy beams stand over the Floor.
func (s *Set) excess() float64 { return floats.Sum(s.Noise) - float64(len(s.Noise))*s.Floor }

// Foreign is the power in the noisy beams that is no device's distortion, over the noise of all antennas. It follows Learn.
func (s *Set) Foreign() float64 {
	explained := max(floats.Sum(s.powers)-s.excess(), 0)
	return max(s.excess()-mostDistortion*explained, 0) / (s.Floor * float64(s.live))
}

// IsMoreDevices reports whether the noise is too loud for distortion, and has too many directions for another system.
// Whitening would bury those devices. It follows Learn.
func (s *Set) IsMoreDevices() bool {
	strong := floats.Sum(s.powers)
	fillsResidual := 2*float64(len(s.Noise)) > s.freedom && s.excess() > usualDistortion*strong
	fillsArray := len(s.Noise) > 0 && s.Floor > highestFloor+mostSpread*strong/float64(s.live)
	return fillsResidual || fillsArray
}
