package pipeline

import (
	"cmp"
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/payload"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// planPayload returns nil for a run without a payload. Otherwise it also tells the frame stage which rows to cut.
func (c *Config) planPayload() (*payload.Layout, error) {
	f := &c.Frame
	scheme, err := modulation.Parse(c.Modulation)
	if err != nil {
		return nil, refusal.Mark(err)
	}
	if f.PayloadSymbols == 0 && c.Modulation != "" {
		return nil, refusal.Errorf("modulation %s needs payload-window", c.Modulation)
	}
	if f.PayloadSymbols == 0 {
		return nil, nil
	}
	shape := waveform.Waveform{
		SamplesPerSymbol: f.SamplesPerSymbol, Rolloff: f.Rolloff, FFT: f.FFT, Prefix: f.CyclicPrefix, Subcarriers: f.Subcarriers,
	}
	if err := shape.Validate(); err != nil {
		return nil, refusal.Mark(err)
	}
	length, _ := c.Detect.Pilots.Dims()
	if end := int64(shape.Length(length)); f.PayloadStart < end {
		return nil, refusal.Errorf("payload-window %d:%d: it overlaps the pilot, and must start at sample %d or later",
			f.PayloadStart, f.PayloadSymbols, end)
	}
	perSymbol := float64(max(f.SamplesPerSymbol, 1))
	layout := &payload.Layout{
		Waveform: shape, Start: int(f.PayloadStart), Symbols: f.PayloadSymbols, Scheme: scheme,
		MaxDelay: float64(c.Detect.MaxDelay) * perSymbol, MaxCFO: c.Detect.MaxCFO / perSymbol,
	}
	f.PayloadLead, f.PayloadTrail = layout.Margins()
	return layout, nil
}

// solverConfig follows the making of the framer.
func (p *Pipeline) solverConfig(c *Config, layout *payload.Layout) blocksolver.Config {
	if layout != nil {
		layout.PilotDC = c.Detect.DCShape
		layout.PayloadDC = p.framer.PayloadDCShape()
	}
	return blocksolver.Config{Config: c.Detect, Payload: layout, PilotOnly: c.PilotOnly}
}

// payloadValues is the samples of a block's payload.
func (p *Pipeline) payloadValues() int {
	if p.solving.Payload == nil {
		return 0
	}
	return p.solving.Payload.Rows() * p.info.Antennas
}

// IsDataAided reports whether the payload takes part in detection, so that a device which sends none may be missed.
func (p *Pipeline) IsDataAided() bool { return p.solving.IsDataAided() }

// describeSymbols adds the payload to the record of a solved job.
func (e *emitter) describeSymbols(j *job) {
	s, r := &j.solution, &j.record
	r.SymbolCount = s.SymbolCount
	r.NoSymbols = cmp.Or(j.block.NoPayload, s.NoSymbols)
	if r.NoSymbols != "" {
		e.log.Warn().Int64("frame", r.Frame).Str("reason", r.NoSymbols).Msg("a frame has its detections but no symbols")
	}
	if s.SymbolCount == 0 {
		return
	}
	j.sinrDB = slices.Grow(j.sinrDB[:0], len(s.SINR))[:len(s.SINR)]
	for i, sinr := range s.SINR {
		j.sinrDB[i] = 10 * math.Log10(sinr)
		r.Devices[i].SINRdB = &j.sinrDB[i]
		r.Devices[i].Symbols = publish.Symbols(s.Symbols[i*s.SymbolCount:][:s.SymbolCount])
	}
}
