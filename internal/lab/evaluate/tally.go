// Package evaluate measures detection: by Monte Carlo runs of the production code, or against a truth file.
package evaluate

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// Mean accumulates independent values.
type Mean struct{ Count, sum, squares float64 }

// Add takes one value.
func (m *Mean) Add(x float64) { m.merge(Mean{1, x, x * x}) }

func (m *Mean) merge(other Mean) {
	m.Count = m.Count + other.Count
	m.sum = m.sum + other.sum
	m.squares = m.squares + other.squares
}

// Value is NaN without values.
func (m Mean) Value() float64 { return m.sum / m.Count }

// Error is the standard error of Value.
func (m Mean) Error() float64 {
	return math.Sqrt(max(m.squares/m.Count-m.Value()*m.Value(), 0) / max(m.Count-1, 1))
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
		t.FalseAlarms.Add(float64(len(found)-hits) / float64(devices-len(truth)))
	}
	if len(truth) > 0 {
		t.Missed.Add(1 - float64(hits)/float64(len(truth)))
	}
	if hasChannels && energy > 0 {
		t.NMSE.Add(1 + mismatch/energy)
	}
}
