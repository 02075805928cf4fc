// Package evaluate measures detection: by Monte Carlo runs of the production code, or against a truth file.
package evaluate

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// Mean accumulates independent frames. Its value is the sum of their parts over the sum of their wholes, so a crowded
// frame weighs more than a quiet one.
type Mean struct {
	Count float64
	// The sums of the parts and of the wholes, and of their products.
	parts, wholes, partPart, partWhole, wholeWhole float64
}

// Add takes one value.
func (m *Mean) Add(x float64) { m.addShare(x, 1) }

func (m *Mean) addShare(part, whole float64) {
	m.merge(Mean{1, part, whole, part * part, part * whole, whole * whole})
}

func (m *Mean) merge(other Mean) {
	m.Count += other.Count
	m.parts += other.parts
	m.wholes += other.wholes
	m.partPart += other.partPart
	m.partWhole += other.partWhole
	m.wholeWhole += other.wholeWhole
}

// Value is NaN without values.
func (m Mean) Value() float64 { return m.parts / m.wholes }

// Error is the standard error of Value.
func (m Mean) Error() float64 {
	value := m.Value()
	scatter := max(m.partPart-2*value*m.partWhole+value*value*m.wholeWhole, 0)
	return math.Sqrt(scatter*m.Count/max(m.Count-1, 1)) / m.wholes
}

// Interval is the half-width of the 95 % confidence interval.
func (m Mean) Interval() float64 { return 1.96 * m.Error() }

// Tally has one value of each measure for each frame that it applies to.
type Tally struct {
	// Missed is the share of the active devices, and FalseAlarms that of the silent ones. Ghosts is their number.
	Missed, FalseAlarms, Ghosts Mean
	// NMSE is ‖X̂ − X‖²/‖X‖² over all devices.
	NMSE Mean
	// SymbolErrors is the share of the symbols of the active devices that were found.
	SymbolErrors        Mean
	Iterations, Seconds Mean

	// ExpectsChannels makes a frame in which nothing was found count towards NMSE.
	ExpectsChannels bool
	// IsPooled makes a share that of all frames together, and not the mean of each frame's own.
	IsPooled bool
}

// count adds a frame in which so many of some things went wrong.
func (t *Tally) count(share *Mean, wrong, of int) {
	if t.IsPooled {
		share.addShare(float64(wrong), float64(of))
	} else {
		share.Add(float64(wrong) / float64(of))
	}
}

func (t *Tally) merge(other *Tally) {
	t.Missed.merge(other.Missed)
	t.FalseAlarms.merge(other.FalseAlarms)
	t.Ghosts.merge(other.Ghosts)
	t.NMSE.merge(other.NMSE)
	t.SymbolErrors.merge(other.SymbolErrors)
	t.Iterations.merge(other.Iterations)
	t.Seconds.merge(other.Seconds)
}

// Found is a reported device. Channel and Symbols may be nil.
type Found struct {
	ID               int
	Channel, Symbols []complex64
}

// Compare scores one frame. truth is sorted by id. devices is N, or 0 if that is unknown.
func (t *Tally) Compare(found []Found, truth []scene.Sender, devices int) {
	hits, mismatch, energy, hasChannels := 0, 0.0, 0.0, len(found) > 0 || t.ExpectsChannels
	for _, sender := range truth {
		hasChannels = hasChannels && sender.Channel != nil
		for _, x := range sender.Channel {
			energy += real(x * cmplx.Conj(x))
		}
	}
	for _, f := range found {
		k, isActive := slices.BinarySearchFunc(truth, f.ID, func(s scene.Sender, id int) int { return s.ID - id })
		if hasChannels = hasChannels && f.Channel != nil; isActive {
			hits, hasChannels = hits+1, hasChannels && len(f.Channel) == len(truth[k].Channel)
		}
		for m := 0; hasChannels && m < len(f.Channel); m++ {
			x := complex128(f.Channel[m])
			if mismatch += real(x * cmplx.Conj(x)); isActive {
				mismatch -= 2 * real(x*cmplx.Conj(truth[k].Channel[m]))
			}
		}
	}
	t.Ghosts.Add(float64(len(found) - hits))
	if devices > len(truth) {
		t.count(&t.FalseAlarms, len(found)-hits, devices-len(truth))
	}
	if len(truth) > 0 {
		t.count(&t.Missed, len(truth)-hits, len(truth))
	}
	if hasChannels && energy > 0 {
		t.NMSE.Add(1 + mismatch/energy)
	}
}
