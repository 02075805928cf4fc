package pipeline

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// runStart is what a decoder must know of the run. A new setting is a field of publish.RunStart and a line here.
func (p *Pipeline) runStart() *publish.RunStart {
	framing, detection := &p.config.Frame, &p.config.Detect
	length, devices := detection.Pilots.Dims()
	start := &publish.RunStart{
		Schema: publish.Schema,
		Cell:   p.config.Cell,
		Run:    p.run,
		Live:   p.info.Live,

		Antennas:     p.info.Antennas,
		Devices:      devices,
		PilotLength:  length,
		PilotsSHA256: hashPilots(detection.Pilots),

		SampleRate:  p.info.SampleRate,
		FrequencyHz: p.info.Frequency,
		Period:      framing.Period,
		Offset:      framing.Offset,
		HasBeacon:   framing.Beacon != nil,

		MaxDelay: p.config.MaxDelay,
		MaxCFOHz: p.config.MaxCFO * p.info.SampleRate,
		Solver:   cmp.Or(detection.Solver, "sca"),
		Rule:     detection.Rule.String(),
		Refine:   detection.Refine,
	}
	waveform.Of(framing).InUse().CopyTo(start)
	if framing.PayloadSymbols > 0 {
		start.PayloadStart, start.SymbolCount = framing.PayloadStart, framing.PayloadSymbols
		start.Modulation, start.DataAided = p.config.Modulation, p.solving.IsDataAided()
	}
	if code, _ := packet.Parse(p.config.Code); code != 0 { // New has refused any other name
		scheme, _ := modulation.Parse(p.config.Modulation)
		start.Code, start.MessageBytes = p.config.Code, packet.Format{Code: code, Scheme: scheme, Symbols: framing.PayloadSymbols}.Capacity()
	}
	if detection.CustomSolver != nil {
		start.Solver = "custom"
	}
	return start
}

// hashPilots rounds to complex64, so that the hash does not depend on the precision of the pilots' file.
func hashPilots(pilots *mat.CDense) string {
	length, devices := pilots.Dims()
	hash := sha256.New()
	row := make([]complex64, devices)
	for symbol := range length {
		for id := range row {
			row[id] = complex64(pilots.At(symbol, id))
		}
		hash.Write(sample.Bytes(row))
	}
	return hex.EncodeToString(hash.Sum(nil))
}

func (p *Pipeline) runEnd(s Summary, isInterrupted bool, failure error) *publish.RunEnd {
	end := &publish.RunEnd{
		Schema: publish.Schema, Cell: p.config.Cell, Run: p.run, Ending: "finished",
		Frames: s.frames(),
		OK:     s.OK, Lost: s.Lost, Invalid: s.Invalid, Dropped: s.Dropped, Detections: s.Detections,
	}
	if failure != nil {
		end.Ending = "failed"
	} else if isInterrupted {
		end.Ending = "interrupted"
	}
	return end
}
