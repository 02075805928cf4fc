package blocksolver

import (
	"fmt"
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/payload"
)

// IsDataAided reports whether the payload takes part in the channels, and for a flat layout in deciding who is on.
func (c *Config) IsDataAided() bool { return c.Payload != nil && !c.PilotOnly }

// RevisesDevices reports whether the payload can add devices to the detector's, and drop others.
func (c *Config) RevisesDevices() bool { return c.IsDataAided() && c.Payload.IsFlat() }

// PayloadRows is the rows of a Block's Payload.
func (c *Config) PayloadRows() int {
	if c.Payload == nil {
		return 0
	}
	return c.Payload.Rows()
}

// payloadRule is the detector's rule for the payload to apply again. A threshold on the power is not applied again.
func (c *Config) payloadRule() (rule payload.Rule) {
	var flag string
	var value float64
	if _, err := fmt.Sscan(c.Rule.String(), &flag, &value); err != nil || !c.RevisesDevices() {
		return rule
	}
	switch flag {
	case "false-alarm":
		rule.FalseAlarm = value
	case "top-k":
		rule.IsCount, rule.Count = true, int(value)
	}
	return rule
}

// listener hands a detection to the payload's receiver, and puts what that hears into the solution.
type listener struct {
	config   *Config
	receiver *payload.Receiver
	frame    payload.Frame
	paths    []payload.Path // of the frame's devices
	// The solution as the pilot alone had it.
	devices                []detect.Device
	channels, pathChannels []complex64
	variances              []float64
	firstPaths             []int // each device's first row of pathChannels
}

func newListener(c *Config) (*listener, error) {
	receiver, err := payload.New(payload.Config{
		Layout: *c.Payload, Pilots: c.Pilots, PilotRows: c.Rows(), Rule: c.payloadRule(), Kernel: c.Kernel,
	})
	return &listener{config: c, receiver: receiver}, err
}

func (l *listener) listen(block Block, s *Solution) error {
	count := l.config.Payload.Symbols
	if rows := l.config.Payload.Rows(); len(block.Payload) != rows*l.config.Antennas {
		return fmt.Errorf("a payload of %d samples does not fit %d rows x %d antennas", len(block.Payload), rows, l.config.Antennas)
	}
	l.describe(block, s)
	results, refusal := l.receiver.Receive(&l.frame)
	if refusal != nil {
		s.NoSymbols = refusal.Error()
		return nil //nolint:nilerr // the frame keeps its detections
	}
	s.SymbolCount = count
	s.Symbols = slices.Grow(s.Symbols, len(results)*count)[:len(results)*count]
	for i := range results {
		row := s.Symbols[i*count:][:count]
		clear(row[copy(row, results[i].Symbols):])
		s.SINR = append(s.SINR, results[i].SINR)
	}
	if l.config.IsDataAided() {
		l.revise(results, s)
	}
	return nil
}

func (l *listener) describe(block Block, s *Solution) {
	f := &l.frame
	*f = payload.Frame{Pilot: block.Samples, Payload: block.Payload, Noise: s.Noise, Devices: f.Devices[:0], Beams: f.Beams[:0]}
	for _, beam := range s.Beams {
		f.Beams = append(f.Beams, payload.Beam(beam))
	}
	l.paths, l.firstPaths = l.paths[:0], l.firstPaths[:0]
	samplesPerSymbol := float64(max(l.config.Payload.Waveform.SamplesPerSymbol, 1))
	for i := range s.Devices {
		found, first := &s.Devices[i], len(l.paths)
		for _, path := range found.Paths {
			l.paths = append(l.paths, payload.Path{Delay: path.DelaySamples, Share: path.Power / found.Power})
		}
		l.firstPaths = append(l.firstPaths, first)
		f.Devices = append(f.Devices, payload.Device{ID: found.ID, SNR: found.SNR, CFO: found.CFO / samplesPerSymbol, Paths: l.paths[first:]})
	}
	for i := range s.Interference {
		if other := &s.Interference[i]; other.ID < 0 {
			f.DCPower = other.SNR
		}
	}
}

// revise replaces the solution's devices and channels by the receiver's.
func (l *listener) revise(results []payload.Result, s *Solution) {
	antennas := l.config.Antennas
	l.devices = append(l.devices[:0], s.Devices...)
	l.channels = append(l.channels[:0], s.Values...)
	l.pathChannels = append(l.pathChannels[:0], s.Paths...)
	l.variances = append(l.variances[:0], s.ErrorVariance...)
	clear(s.Devices) // the detector reuses the paths of those past the end, which must not be a kept device's too
	s.Devices = s.Devices[:0]
	s.Values = s.Values[:0]
	s.Paths = s.Paths[:0]
	s.ErrorVariance = s.ErrorVariance[:0]
	for i := range results {
		heard := &results[i]
		device := l.reviseDevice(heard, s.NoisePower)
		channel, paths, variance := heard.Channel, heard.Paths, heard.ErrorVariance*s.NoisePower
		if channel == nil {
			channel = l.channels[heard.Listed*antennas:][:antennas]
			paths = l.pathChannels[l.firstPaths[heard.Listed]*antennas:][:len(device.Paths)*antennas]
			variance = l.variances[heard.Listed]
		}
		s.Devices = append(s.Devices, device)
		s.Values = append(s.Values, channel...)
		s.Paths = append(s.Paths, paths...)
		s.ErrorVariance = append(s.ErrorVariance, variance)
	}
}

func (l *listener) reviseDevice(heard *payload.Result, noisePower float64) detect.Device {
	device := detect.Device{ID: heard.ID}
	if heard.Listed >= 0 {
		device = l.devices[heard.Listed]
	}
	rule := l.receiver.Rule
	if heard.Channel == nil || rule == (payload.Rule{}) { // the power by which the detector decided stands
		return device
	}
	device.Power = heard.Power * noisePower
	device.SNR = heard.SNR
	if heard.Margin == 0 {
		return device
	}
	if !rule.IsCount {
		device.Margin = heard.Margin
	}
	if l.config.Refine {
		device.Probability = 1 / (1 + math.Exp(-heard.LogOdds))
	}
	return device
}
