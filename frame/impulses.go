package frame

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/frontend"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

const (
	// impulseMemory is for how many frames after an impulse the payload is searched for them too. Its symbols are not
	// known, so its own peaks may pass for impulses, and that risk is only taken where there are real ones.
	impulseMemory = 64
	// Of a large set of pilots, an even choice is studied: so many at most, and with so many samples in all.
	mostStudied, mostStudiedSamples = 2048, 1 << 18
)

// pilotTraits is what the conditioner must not take for a fault.
type pilotTraits struct {
	// crest is the highest peak of any pilot's waveform. It is infinite if the pilots are not known.
	crest float64
	// hasConstant says that one of them, without noise, looks like a stuck antenna.
	hasConstant bool
}

func studyPilots(c *Config, modem *waveform.Modem, rows int) (traits pilotTraits) {
	if c.Pilots == nil || c.Pilots.IsEmpty() || c.PRACH != "" { // beside a PRACH, the carrier holds signals of any crest
		return pilotTraits{crest: math.Inf(1)}
	}
	length, devices := c.Pilots.Dims()
	studied := min(devices, mostStudied, max(mostStudiedSamples/modem.Span(rows), 1))
	symbols := make([]complex128, rows)
	for n := range studied {
		for i := range min(length, rows) {
			symbols[i] = c.Pilots.At(i, n*devices/studied)
		}
		core := modem.Modulate(symbols)[modem.Tail():][:modem.Reach(rows)]
		traits.crest = max(traits.crest, frontend.Crest(core))
		if !slices.ContainsFunc(core, func(x complex128) bool { return x != core[0] }) {
			traits.hasConstant = true
		}
	}
	return traits
}

// blank erases the impulses in a window with signals, and counts them. It comes before the filter, which would smear them.
func (k *conditioner) blank(w *window) int {
	var against frontend.Background
	if k.silence != nil {
		against = k.silence.Background()
	}
	against.IsLeftOut = k.faults.isLeftOut
	return k.blanker.Blank(w.data, k.modem.Tail(), k.pilots.crest, against)
}

func (k *conditioner) noteImpulses(areInPilot bool) {
	k.sinceImpulse = min(k.sinceImpulse+1, impulseMemory)
	if areInPilot {
		k.sinceImpulse = 0
	}
}

// blankPayload spares a payload that fills less than half of its rows, and so stands out among them itself.
func (k *conditioner) blankPayload(w *window) {
	if k.sinceImpulse < impulseMemory && 2*k.PayloadSymbols >= k.payloadRows() {
		k.blank(w)
	}
}
