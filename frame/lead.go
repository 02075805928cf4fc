package frame

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/pilotsearch"
)

// lead is a place in the frame at which the pilots may lie, with the evidence for it in nats.
type lead struct {
	loop
	// The pilots have lately arrived from earliest to latest samples after the loop's mark.
	earliest, latest float64
	evidence         float64
	heard            map[int]bool // the devices that gave it
}

// centre is the middle of the delays that the detector allows. What the arrivals leave of those lies mostly after them,
// where the echoes and the far devices are, which are too weak to be seen.
func (l *lead) centre(maxDelay float64) float64 {
	spare := maxDelay - (l.latest - l.earliest)
	return l.at + min(max(l.earliest-spare*earlyShare+maxDelay/2, -maxDelay/2), maxDelay/2)
}

// arrive takes the first and the last arrival in this frame. Earlier frames' give way where all do not fit maxDelay.
func (l *lead) arrive(first, last, variance, maxDelay float64) {
	earliest, latest := l.at+l.earliest*(1-1/arrivalMemory), l.at+l.latest*(1-1/arrivalMemory)
	if isStep := l.observe((first+last)/2, variance); isStep {
		earliest, latest = first, last
	}
	l.earliest = min(first, max(earliest, last-maxDelay)) - l.at
	l.latest = max(last, min(latest, first+maxDelay)) - l.at
}

// weigh adds the best match near the lead, out of so many looks there, and of so many in a whole period.
//
// The evidence is a log-likelihood ratio of "a pilot in one frame out of ten" against chance, so chance takes it to x
// less than once in eˣ. A payload that repeats is a single draw of chance, though. So a device counts a second time
// only if its match would stand out in a whole period.
func (l *lead) weigh(m pilotsearch.Match, looks, periodLooks float64) {
	const busy, sharpness = 0.1, 0.8
	surprise := min(m.Surprise-math.Log(looks), 100)
	if l.heard[m.ID] && m.Surprise-math.Log(periodLooks) < clearSurprise {
		surprise = min(surprise, 0)
	}
	gain := math.Log(1 - busy + busy*(1-sharpness)*math.Exp(sharpness*surprise))
	if l.evidence += gain; gain > 0 {
		l.heard[m.ID] = true
	}
}
