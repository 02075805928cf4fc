package pipeline

import (
	"cmp"
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/payload"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// clearPilotSNR, over a whole pilot, is more than a false alarm has.
const clearPilotSNR = 10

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
	code, err := packet.Parse(c.Code)
	if err != nil {
		return nil, refusal.Mark(err)
	}
	if f.PayloadSymbols == 0 && code != 0 {
		return nil, refusal.Errorf("code %s needs payload-window and modulation", c.Code)
	}
	if f.PayloadSymbols == 0 {
		return nil, nil
	}
	if _, isOurs := c.Detect.Waveform.(*waveform.Link); !isOurs {
		return nil, refusal.Errorf("payload-window: what a custom Waveform does to a payload is unknown")
	}
	layout := &payload.Layout{Waveform: waveform.Of(&c.Frame), Start: int(f.PayloadStart), Symbols: f.PayloadSymbols, Scheme: scheme, Code: code}
	layout.MaxDelay, layout.MaxCFO = c.Detect.Waveform.Bounds()
	length, _ := c.Detect.Pilots.Dims()
	if err := cmp.Or(layout.CheckWindow(length), layout.Format().Validate()); err != nil {
		return nil, refusal.Mark(err)
	}
	room := f.Period - f.PayloadStart - int64(layout.Waveform.Length(f.PayloadSymbols))
	if f.Beacon != nil && f.Offset > 0 {
		room -= f.Offset
	}
	layout.SetMargins(int(min(max(room, 0), math.MaxInt32)))
	f.PayloadLead, f.PayloadTrail = layout.Lead, layout.Trail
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
	for i, message := range s.Messages {
		r.Devices[i].Message = message
	}
	j.sinrDB = slices.Grow(j.sinrDB[:0], len(s.SINR))[:len(s.SINR)]
	for i, sinr := range s.SINR {
		j.sinrDB[i] = 10 * math.Log10(sinr)
		r.Devices[i].SINRdB = &j.sinrDB[i]
		if sinr <= payload.LeastSINR && s.Devices[i].SNR*float64(e.rows) > clearPilotSNR && e.solving.RevisesDevices() {
			e.log.Warn().Int64("frame", r.Frame).Int("device", r.Devices[i].ID).
				Msg("a device sent its pilot and no payload; weak devices that do so are missed unless you give --pilot-only")
		}
		r.Devices[i].Symbols = publish.Symbols(s.Symbols[i*s.SymbolCount:][:s.SymbolCount])
	}
}

// workersForPayload is how many of the wanted workers fit into the memory that payloads may take, with their frames.
func (p *Pipeline) workersForPayload(wanted int, c *Config, layout *payload.Layout) (int, error) {
	if layout == nil {
		return wanted, nil
	}
	_, devices := c.Detect.Pilots.Dims()
	frameBytes := 16 * layout.Rows() * p.info.Antennas // its samples as they come, and as a block
	fitting := (refusal.MaxPayloadBytes - 2*frameBytes) / (frameBytes + layout.WorkingBytes(p.info.Antennas, devices))
	if fitting < 1 {
		return 0, refusal.Errorf("payload-window %d:%d: on %d antennas it needs more than the limit of %d MiB; give fewer symbols",
			layout.Start, layout.Symbols, p.info.Antennas, refusal.MaxPayloadBytes>>20)
	}
	if fitting < wanted {
		p.log.Warn().Int("workers", fitting).Msg("so long a payload leaves memory for fewer workers")
	}
	return min(wanted, fitting), nil
}
