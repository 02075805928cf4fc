package pipeline

import (
	"github.com/sdr-jadce/sdr-jadce/internal/base/doubt"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/prach"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

// resolveRandomAccess fills in what follows from a PRACH's parameters: its sizes in samples, and its preambles. The cell
// is nil for another waveform.
func (c *Config) resolveRandomAccess(rate float64) (*prach.Cell, error) {
	w, err := waveform.Of(&c.Frame).AtRate(rate)
	cell, isPRACH := w.RandomAccess()
	switch {
	case err != nil || !isPRACH:
		return nil, refusal.Mark(err)
	case c.MaxDelay != 0 || c.MaxCFO != 0 || c.Detect.MaxDelay != 0 || c.Detect.MaxCFO != 0 || c.Detect.Waveform != nil:
		return nil, refusal.Errorf("prach searches each preamble's whole zone and its offset, and takes no max-delay or max-cfo")
	case c.Frame.Track:
		return nil, refusal.Errorf("prach takes no track: a preamble's delay is what it measures, so the frames must keep the cell's clock")
	case c.Frame.PayloadSymbols > 0:
		return nil, refusal.Errorf("prach takes no payload-window: a preamble has no payload")
	}
	w.CopyTo(&c.Frame)
	c.Detect.Pilots = cell.Pilots()
	return &cell, nil
}

// describeRandomAccess gives each preamble of a PRACH its timing advance.
func (e *emitter) describeRandomAccess(j *job) {
	for i := 0; e.cell != nil && i < len(j.record.Devices); i++ {
		d := &j.record.Devices[i]
		d.TimingAdvance = new(e.cell.TimingAdvance(*d.DelaySamples / e.info.SampleRate))
	}
}

// judgeOccasion stands in for judge. A PRACH's search bears noise that changes and signals that are no preamble.
func (d *doubter) judgeOccasion(j *job) {
	s := &j.solution
	j.doubts = doubt.CopiedAntennas.If(d.copies.areIn(j.block.Samples, len(s.Noise))) | doubt.Overloaded.If(!s.Converged && !s.CutShort)
}
