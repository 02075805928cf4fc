// Package waveform turns symbols into samples and back: one for one, as root-raised-cosine pulses, as OFDM, or as PRACH.
package waveform

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// Waveform holds the settings that choose a kind, and is plain symbols when it is zero. It is plain data, so that it can
// travel to a worker. Other packages fill its fields in, and after that ask only its methods.
type Waveform struct {
	SamplesPerSymbol int
	Rolloff          float64
	FFT              int
	Prefix           int `public:"CyclicPrefix"`
	Subcarriers      []int
	// PRACH is a format of random access, whose FFT and Prefix AtRate sets.
	PRACH                string
	PRACHRoot, PRACHZone int
	PRACHSpacing         float64
}

// kind is all that differs between waveforms. Each has a file of its own, and holds no state.
type kind interface {
	traits(w Waveform) traits
	resolution(w Waveform, symbols int) float64
	carries(w Waveform, frequency float64) bool
	frequencyInBand(w Waveform) float64
	newCodec(m *Modem) codec
	newReceiver(c Cell) receiver
	newBurstLink(b Burst) BurstLink
}

// traits are the numbers that describe a waveform. The methods of Waveform say what each means.
type traits struct {
	// Every step of so many samples holds symbolsAtOnce symbols.
	step, symbolsAtOnce int
	tail                int
	isFiltered          bool
	oversampling        float64

	delayUnit, longestDelay int
	spills                  bool
	// delayUnitName is a plural, and delayLimit a format that describes longestDelay.
	delayUnitName, delayLimit string
}

func (w Waveform) kind() kind {
	if cell, ok := w.RandomAccess(); ok {
		return randomAccess{cell}
	}
	switch {
	case w.SamplesPerSymbol > 1:
		return pulses{}
	case w.FFT > 0:
		return ofdm{}
	}
	return plain{}
}

func (w Waveform) traits() traits { return w.kind().traits(w) }

// Validate names the flag that cannot work.
func (w Waveform) Validate() error {
	if w.PRACH != "" {
		return randomAccess{}.validate(w)
	}
	if w.SamplesPerSymbol > 1 && w.FFT > 0 {
		return errors.New("sps and fft contradict each other: choose pulses or OFDM")
	}
	return cmp.Or(pulses{}.validate(w), ofdm{}.validate(w))
}

// InUse is the Waveform without the settings that have no effect on it.
func (w Waveform) InUse() Waveform {
	if w.kind() != (pulses{}) {
		w.SamplesPerSymbol, w.Rolloff = 0, 0
	}
	return w
}

// SymbolsAtOnce is how many symbols are sent side by side: the subcarriers of OFDM, and otherwise one.
func (w Waveform) SymbolsAtOnce() int { return w.traits().symbolsAtOnce }

// Length is the samples that so many symbols take up.
func (w Waveform) Length(symbols int) int {
	t := w.traits()
	return (symbols + t.symbolsAtOnce - 1) / t.symbolsAtOnce * t.step
}

// SymbolsIn is the most symbols whose Length is within so many samples.
func (w Waveform) SymbolsIn(samples int) int {
	t := w.traits()
	return max(samples, 0) / t.step * t.symbolsAtOnce
}

// Reach is Length up to the last sample that a block cannot do without: for pulses, the last peak.
func (w Waveform) Reach(symbols int) int { return w.Length(symbols) - (w.DelayUnit() - 1) }

// Tail is the samples of a pulse on either side of its peak.
func (w Waveform) Tail() int { return w.traits().tail }

// Span is the samples that Demodulate needs for so many symbols.
func (w Waveform) Span(symbols int) int { return w.Reach(symbols) + 2*w.Tail() }

// Fitting is the most symbols whose Span is within so many samples.
func (w Waveform) Fitting(samples int) int { return w.SymbolsIn(samples - w.Span(0)) }

// IsFiltered reports whether Demodulate is a filter, which leaves out what lies beside the band and can take a fraction
// of a sample into account. If not, it copies.
func (w Waveform) IsFiltered() bool { return w.traits().isFiltered }

// Oversampling is the sample rate over the signal's bandwidth. Symbols of power 1 make samples of its inverse.
func (w Waveform) Oversampling() float64 { return w.traits().oversampling }

// Resolution is the samples by which so many symbols must move to look like another signal.
func (w Waveform) Resolution(symbols int) float64 { return w.kind().resolution(w, symbols) }

// Carries reports whether a frequency, in cycles per sample from the centre, lies in the signal's band.
func (w Waveform) Carries(frequency float64) bool {
	return w.kind().carries(w, math.Remainder(frequency, 1))
}

// FrequencyInBand is one that the waveform Carries, and that lies on no subcarrier and no simple fraction.
func (w Waveform) FrequencyInBand() float64 { return w.kind().frequencyInBand(w) }

// DelayUnit is the samples in a delay of 1, as --max-delay counts it: a symbol, or for OFDM a sample.
func (w Waveform) DelayUnit() int { return w.traits().delayUnit }

// DelayUnitName is "symbols" or "samples".
func (w Waveform) DelayUnitName() string { return w.traits().delayUnitName }

// LongestDelay is the most that a receiver can allow for, in the DelayUnit.
func (w Waveform) LongestDelay() int { return w.traits().longestDelay }

// CheckDelay refuses a delay past LongestDelay. The caller adds the flag's name.
func (w Waveform) CheckDelay(delay float64) error {
	if t := w.traits(); !(delay >= 0 && delay <= float64(t.longestDelay)) {
		return fmt.Errorf("must be from 0 to "+t.delayLimit, t.longestDelay)
	}
	return nil
}

// Spills reports whether a late symbol falls into its neighbours' rows. Within a cyclic prefix, it keeps to its own.
func (w Waveform) Spills() bool { return w.traits().spills }

// LateRows is the rows that a block gains to hold symbols with that delay, in the DelayUnit.
func (w Waveform) LateRows(delay float64) int {
	if !w.Spills() {
		return 0
	}
	return int(math.Ceil(delay - 1e-9))
}
