package waveform

import (
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// oddFraction of the symbol rate is a frequency that repeats over no short run of symbols.
const oddFraction = 0.1237

// plain sends each symbol as one sample.
type plain struct{}

func (plain) traits(Waveform) traits { return singleCarrierTraits(1) }

func singleCarrierTraits(samplesPerSymbol int) traits {
	return traits{
		step:          samplesPerSymbol,
		symbolsAtOnce: 1,
		oversampling:  float64(samplesPerSymbol),
		delayUnit:     samplesPerSymbol,
		longestDelay:  refusal.MaxDelay,
		spills:        true,
		delayUnitName: "symbols",
		delayLimit:    "%d symbols",
	}
}

func (plain) resolution(Waveform, int) float64 { return 1 }

func (plain) carries(Waveform, float64) bool { return true }

func (plain) frequencyInBand(Waveform) float64 { return oddFraction }

func (plain) newCodec(*Modem) codec { return plain{} }

func (plain) modulate(samples, symbols []complex128) { copy(samples, symbols) }

func (plain) demodulate(symbols, samples []complex64, _ int, _ float64) { copy(symbols, samples) }

// Band-limited samples are pulses without a roll-off.
func (plain) newReceiver(c Cell) receiver { return newSingleCarrier(c, 0) }

func (plain) newBurstLink(b Burst) BurstLink { return newSingleCarrierBurst(b, 0) }
