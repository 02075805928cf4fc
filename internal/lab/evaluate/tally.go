// Package evaluate measures detection: by Monte Carlo runs of the production code, or against a truth file.
package evaluate

import (
	"math/cmplx"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// Tally takes each measure from each frame that it applies to. A share is that of all those frames together.
type Tally struct {
	// Missed is the share of the active devices, and FalseAlarms that of the silent ones. Ghosts is their number.
	Missed, FalseAlarms, Ghosts Mean
	// NMSE is ‖X̂ − X‖²/‖X‖² over all devices.
	NMSE Mean
	// SymbolErrors is the share of the symbols of the active devices that were found.
	SymbolErrors        Mean
	Messages            MessageTally
	Iterations, Seconds Mean

	// ExpectsChannels makes a frame in which nothing was found count towards NMSE.
	ExpectsChannels bool
}

func (t *Tally) merge(other *Tally) {
	t.Missed.Merge(other.Missed)
	t.FalseAlarms.Merge(other.FalseAlarms)
	t.Ghosts.Merge(other.Ghosts)
	t.NMSE.Merge(other.NMSE)
	t.SymbolErrors.Merge(other.SymbolErrors)
	t.Messages.merge(&other.Messages)
	t.Iterations.Merge(other.Iterations)
	t.Seconds.Merge(other.Seconds)
}

// Found is a reported device. Channel, Symbols and Message may be nil.
type Found struct {
	ID               int
	Channel, Symbols []complex64
	Message          []byte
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
		t.FalseAlarms.AddShare(len(found)-hits, devices-len(truth))
	}
	if len(truth) > 0 {
		t.Missed.AddShare(len(truth)-hits, len(truth))
	}
	if hasChannels && energy > 0 {
		t.NMSE.Add(1 + mismatch/energy)
	}
}
