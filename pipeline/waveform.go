package pipeline

import (
	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

// resolveWaveform tells the detector what the framing's waveform does to a late or detuned pilot. It leaves MaxDelay
// and MaxCFO as the run's bounds, wherever they were given.
func (c *Config) resolveWaveform() error {
	inConfig := c.MaxDelay != 0 || c.MaxCFO != 0
	inDetect := c.Detect.MaxDelay != 0 || c.Detect.MaxCFO != 0
	inWaveform := c.Detect.Waveform != nil
	if inConfig && inDetect || inWaveform && (inConfig || inDetect) {
		return refusal.Errorf("max-delay and max-cfo are given twice: set them in Config, in Config.Detect, or in its Waveform")
	}
	if c.Detect.Waveform == nil {
		link, err := c.link()
		if err != nil {
			return refusal.Mark(err)
		}
		c.Detect.Waveform, c.Detect.MaxDelay, c.Detect.MaxCFO = link, 0, 0
	}
	delay, cfo := c.Detect.Waveform.Bounds()
	c.MaxDelay, c.MaxCFO = delay/float64(max(c.Detect.Waveform.SamplesPerSymbol(), 1)), cfo
	c.Frame.MaxDelay, c.Frame.MaxCFO = delay, cfo
	return nil
}

func (c *Config) link() (detect.Waveform, error) {
	w := waveform.Of(&c.Frame)
	cell := waveform.Cell{
		Waveform: w,
		MaxDelay: c.MaxDelay + float64(c.Detect.MaxDelay),
		MaxCFO:   c.MaxCFO + c.Detect.MaxCFO/float64(w.DelayUnit()),
	}
	if w.PRACH != "" {
		cell.MaxDelay, cell.MaxCFO = float64(w.LongestDelay()), 0.5/float64(w.FFT)
	}
	cell.Length, _ = c.Detect.Pilots.Dims()
	link, err := waveform.NewLink(cell)
	if err != nil {
		return nil, err
	}
	pilot, period := int64(cell.Reach(cell.Length)), c.Frame.Period
	if period >= pilot && period < int64(cell.Reach(link.Rows())) {
		spare := (period - pilot) / int64(link.SamplesPerSymbol())
		return nil, refusal.Errorf("max-delay %.4g: a period of %d samples leaves room for at most %d symbols of delay",
			cell.MaxDelay, period, spare)
	}
	return link, nil
}
