package blocksolver

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/payload"
)

// IsDataAided reports whether the payload takes part in the channels.
func (c *Config) IsDataAided() bool { return c.Payload != nil && !c.PilotOnly }

// RevisesDevices reports whether the detector looks again after the payload. What it then sees is weighted, so that a
// threshold on the power has no meaning there.
func (c *Config) RevisesDevices() bool {
	flag, _ := c.rule()
	return c.IsDataAided() && (c.Payload.IsFlat() || c.Payload.Code != 0) && flag != "threshold"
}

func (c *Config) rule() (flag string, value float64) {
	_, _ = fmt.Sscan(c.Rule.String(), &flag, &value) // which always writes these two
	return flag, value
}

// PayloadRows is the rows of a Block's Payload.
func (c *Config) PayloadRows() int {
	if c.Payload == nil {
		return 0
	}
	return c.Payload.Rows()
}

// listener takes turns between the payload's receiver, which cancels devices, and a detector, which says who else sent.
type listener struct {
	config   *Config
	receiver *payload.Receiver
	frame    payload.Frame
	paths    []payload.Path // of the frame's devices

	detector *detect.Detector // nil if the list of devices stays the pilot's
	noise    []float64
	found    detect.Result
}

func newListener(c *Config) (*listener, error) {
	receiver, err := payload.New(payload.Config{
		Layout: *c.Payload, Pilots: c.Pilots, PilotRows: c.Rows(), Kernel: c.Kernel, DecodesLast: c.PilotOnly,
	})
	l := &listener{config: c, receiver: receiver}
	if err == nil && c.RevisesDevices() {
		// The rule and the priors are the run's. The DC offset and the beams are gone from a remainder. Without a code
		// its colour is the payload's evidence, which must not be whitened away. It holds few devices, which suits fast.
		again := c.Config
		again.DCShape, again.PaperModel = nil, c.PaperModel || c.Payload.Code == 0
		again.Solver, again.CustomSolver = "fast", nil
		if flag, rate := c.rule(); flag == "false-alarm" {
			again.Rule = detect.FalseAlarm(max(rate*rateShare, 1e-15))
		}
		l.detector, err = detect.New(again)
	}
	return l, err
}

func (l *listener) clone(c *Config) *listener {
	clone := &listener{config: c, receiver: l.receiver.Clone()}
	if l.detector != nil {
		clone.detector = l.detector.Clone()
	}
	return clone
}

// listen gives the solution its final devices and their symbols, and returns what was heard of each.
func (l *listener) listen(block Block, started time.Time, s *Solution) ([]payload.Result, error) {
	count := l.config.Payload.Symbols
	if rows := l.config.Payload.Rows(); len(block.Payload) != rows*l.config.Antennas {
		return nil, fmt.Errorf("a payload of %d samples does not fit %d rows x %d antennas", len(block.Payload), rows, l.config.Antennas)
	}
	if l.config.TimeBudget > 0 {
		l.frame.Deadline = started.Add(l.config.TimeBudget)
	}
	if refusal := l.receive(block, s); refusal != nil {
		s.NoSymbols = refusal.Error()
		return nil, nil //nolint:nilerr // the frame keeps its detections
	}
	s.CutShort = s.CutShort || l.receiver.IsLate()
	results := l.receiver.Finish(&l.frame)
	s.SymbolCount = count
	s.Symbols = resized(s.Symbols, len(results)*count)
	for i := range results {
		row := s.Symbols[i*count:][:count]
		clear(row[copy(row, results[i].Symbols):])
		s.SINR = append(s.SINR, results[i].SINR)
		if l.config.Payload.Code != 0 {
			s.Messages = append(s.Messages, slices.Clone(results[i].Message))
		}
	}
	return results, nil
}

// receive looks again for as long as each look uncovers sure devices, which may have hidden more.
func (l *listener) receive(block Block, s *Solution) error {
	l.describe(block, s)
	if err := l.receiver.Receive(&l.frame); err != nil || l.detector == nil {
		return err
	}
	looks, enough := maxLooks, manyUncovered
	if l.config.Payload.Code != 0 {
		looks, enough = maxCodedLooks, 1
	}
	if s.Hurried {
		looks = hurriedLooks
	}
	for look := 0; look < looks && !l.receiver.IsLate() && l.detectAgain(s); look++ {
		l.describe(block, s)
		if newlySure, err := l.receiver.Relist(&l.frame); err != nil || newlySure < enough {
			return err
		}
	}
	return nil
}

// detectAgain replaces the solution's doubtful devices by those that the detector finds in the receiver's remainder.
// It reports false, and changes nothing, if there is no remainder that it can solve.
func (l *listener) detectAgain(s *Solution) bool {
	remainder := detect.Block{Samples: l.receiver.Remainder(&l.frame, s.NoisePower), Noise: resized(l.noise, len(s.Noise))}
	l.noise = remainder.Noise
	for m, level := range s.Noise {
		if l.noise[m] = 0; level > 0 {
			l.noise[m] = s.NoisePower
		}
	}
	if remainder.Samples == nil || l.detector.Detect(remainder, &l.found) != nil {
		return false
	}
	listed := len(s.Devices)
	isSure := func(d detect.Device) bool { return l.receiver.IsSure(d.ID) }
	s.Devices = slices.DeleteFunc(s.Devices, func(d detect.Device) bool { return !isSure(d) })
	others := slices.DeleteFunc(l.found.Devices, isSure)
	if l.config.Rule == detect.TopK(listed) { // the sure ones count
		slices.SortStableFunc(others, func(a, b detect.Device) int {
			return cmp.Or(cmp.Compare(b.Probability, a.Probability), cmp.Compare(b.Power, a.Power))
		})
		others = others[:listed-len(s.Devices)]
	}
	for _, other := range others {
		other.Paths = slices.Clone(other.Paths) // which the next look would overwrite
		s.Devices = append(s.Devices, other)
	}
	slices.SortFunc(s.Devices, func(a, b detect.Device) int { return a.ID - b.ID })
	s.Interference = slices.DeleteFunc(s.Interference, func(other detect.Device) bool {
		return slices.ContainsFunc(others, func(d detect.Device) bool { return d.ID == other.ID })
	})
	return true
}

func (l *listener) describe(block Block, s *Solution) {
	f := &l.frame
	f.Pilot, f.Payload, f.Noise = block.Samples, block.Payload, s.Noise
	f.Devices, f.Beams, f.DCPower = f.Devices[:0], f.Beams[:0], 0
	for _, beam := range s.Beams {
		f.Beams = append(f.Beams, payload.Beam(beam))
	}
	l.paths = l.paths[:0]
	samplesPerSymbol := float64(l.config.Payload.Waveform.DelayUnit())
	for i := range s.Devices {
		found, first := &s.Devices[i], len(l.paths)
		for _, path := range found.Paths {
			l.paths = append(l.paths, payload.Path{Delay: path.DelaySamples, Share: path.Power / found.Power})
		}
		f.Devices = append(f.Devices, payload.Device{ID: found.ID, SNR: found.SNR, CFO: found.CFO / samplesPerSymbol, Paths: l.paths[first:]})
	}
	for i := range s.Interference {
		if other := &s.Interference[i]; other.ID < 0 {
			f.DCPower = other.SNR
		}
	}
}
