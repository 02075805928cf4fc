package evaluate

import (
	"cmp"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

// windowSymbols is the length of a noise window.
const windowSymbols = 64

// NewSource simulates frames in noise of power 1. Each holds the pilots and, if asked, a silent noise window.
func NewSource(c simulate.Config, hasWindow bool) (*simulate.Source, error) {
	c.NoisePower = 1
	c.SampleRate = cmp.Or(c.SampleRate, 1)
	if hasWindow && c.Waveform.PRACH == "" {
		c.Guard = c.Waveform.Span(windowSymbols)
	}
	return simulate.New(c)
}

// Receiver is the pipeline for a simulation. It is told the bounds on delays and offsets. Unless it is blind, it has
// the simulation's noise window, or where there is none its noise power.
func Receiver(array *simulate.Source, detector detect.Config, isBlind bool) pipeline.Config {
	c := pipeline.Config{Frame: array.Framing(), Detect: detector}
	c.Detect.Pilots = array.Pilots
	if c.Frame.PayloadSymbols > 0 {
		c.Modulation, c.Code = array.Scheme.String(), array.Code.String()
	}
	if c.Frame.PRACH != "" { // which measures its own noise, and knows its own bounds
		return c
	}
	c.MaxDelay, c.MaxCFO = array.DelayBound(), array.OffsetBound()
	if isBlind {
		c.Frame.NoiseStart, c.Frame.NoiseLength = 0, 0
	} else if c.Frame.NoiseLength == 0 {
		c.Frame.NoisePower = array.NoisePower
	}
	return c
}

// WithoutPayload is a Receiver that is not told of the payload.
func WithoutPayload(c pipeline.Config) pipeline.Config {
	c.Frame.PayloadStart, c.Frame.PayloadSymbols, c.Modulation, c.Code = 0, 0, "", ""
	return c
}
