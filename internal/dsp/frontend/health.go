// Package frontend watches the radios and the air around them. Health and Chains say which antennas work, Silence
// learns DC offsets, noise and interference from a noise window, and Blanker removes impulses.
//
// Samples are interleaved throughout: instant after instant, with the antennas of an instant side by side.
package frontend

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// Condition is what is wrong with an antenna, or "".
type Condition string

// The conditions that Health finds in one window.
const (
	Dead     Condition = "dead"
	Stuck    Condition = "stuck"
	Clipping Condition = "clipping"
)

// The conditions that Chains finds over several.
const (
	Noisy    Condition = "noisy"
	Late     Condition = "late"
	Early    Condition = "early"
	Mirrored Condition = "mirrored"
)

// IsSilent reports whether the antenna delivers no signal at all.
func (c Condition) IsSilent() bool { return c == Dead || c == Stuck }

// Health judges antennas by one window of samples.
type Health struct {
	// Conditions is the last verdict, per antenna.
	Conditions []Condition
	Kernels    sweep.Kernels

	// Per antenna: its extreme values, and how many samples lie on them.
	lows, highs, counts []complex64
	parts               []float32
	zeros               []complex64
}

// NewHealth makes a Health.
func NewHealth(antennas int) *Health {
	return &Health{
		Conditions: make([]Condition, antennas),
		lows:       make([]complex64, antennas),
		highs:      make([]complex64, antennas),
		counts:     make([]complex64, antennas),
	}
}

// Judge sets Conditions from finite samples. rail is the level from which their type clips, or 0.
func (h *Health) Judge(samples []complex64, rail float32) {
	if len(samples) < len(h.Conditions) {
		return
	}
	h.JudgeSilence(samples)
	h.judgeClipping(samples, rail)
}

// JudgeSilence is Judge for dead and stuck antennas alone.
func (h *Health) JudgeSilence(samples []complex64) {
	h.Kernels.Extremes(h.lows, h.highs, samples)
	instants := len(samples) / len(h.Conditions)
	for m := range h.Conditions {
		isConstant := h.lows[m] == h.highs[m]
		switch {
		case isConstant && h.lows[m] == 0:
			h.Conditions[m] = Dead
		case isConstant && instants >= fewestInstants:
			h.Conditions[m] = Stuck
		default:
			h.Conditions[m] = ""
		}
	}
}

// Magnitude is |x|.
func Magnitude(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }

// IsFinite reports whether samples hold no NaN or infinity.
func IsFinite(samples []complex64) bool {
	var sum float32 // zero times a finite value is zero, and zero times any other is NaN
	for _, x := range samples {
		sum += real(x)*0 + imag(x)*0
	}
	return sum == 0
}

// IsFinite is the function of that name on the vector routines, for whole instants.
func (h *Health) IsFinite(samples []complex64) bool {
	h.zeros = resize(h.zeros, len(samples)/len(h.counts))
	if len(h.zeros) == 0 {
		return true
	}
	h.Kernels.Combine(h.counts, samples, h.zeros)
	return IsFinite(h.counts)
}
