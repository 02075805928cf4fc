package blocksolver

import (
	"fmt"
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/payload"
)

// IsDataAided reports whether the payload takes part in deciding who is on, and in their channels.
func (c *Config) IsDataAided() bool { return c.Payload != nil && c.Payload.IsFlat() && !c.PilotOnly }

// payloadRule is the detector's rule for the payload to apply again. A threshold on the power is not applied again.
func (c *Config) payloadRule() (rule payload.Rule) {
	var flag string
	var value float64
	if _, err := fmt.Sscan(c.Rule.String(), &flag, &value); err != nil || !c.IsDataAided() {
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
	// The solution as the pilot alone had it.
	devices   []detect.Device
	channels  []complex64
	variances []float64
}

func newListener(c *Config) (*listener, error) {
	receiver, err := payload.New(payload.Config{Layout: *c.Payload, Pilots: c.Pilots, Rule: c.payloadRule(), Kernel: c.Kernel})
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
	*f = payload.Frame{Pilot: block.Samples, Payload: block.Payload, Noise: s.Noise, Devices: f.Devices[:0]}
	for i := range s.Devices {
		found := &s.Devices[i]
		f.Devices = append(f.Devices, payload.Device{ID: found.ID, SNR: found.SNR})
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
	l.variances = append(l.variances[:0], s.ErrorVariance...)
	s.Devices, s.Values, s.ErrorVariance = s.Devices[:0], s.Values[:0], s.ErrorVariance[:0]
	for i := range results {
		heard := &results[i]
		s.Devices = append(s.Devices, l.reviseDevice(heard, s.NoisePower))
		if heard.Channel == nil {
			s.Values = append(s.Values, l.channels[heard.Listed*antennas:][:antennas]...)
			s.ErrorVariance = append(s.ErrorVariance, l.variances[heard.Listed])
		} else {
			s.Values = append(s.Values, heard.Channel...)
			s.ErrorVariance = append(s.ErrorVariance, heard.ErrorVariance*s.NoisePower)
		}
	}
}

func (l *listener) reviseDevice(heard *payload.Result, noisePower float64) detect.Device {
	device := detect.Device{ID: heard.ID}
	if heard.Listed >= 0 {
		device = l.devices[heard.Listed]
	}
	rule := l.receiver.Rule
	if heard.Channel == nil || rule == (payload.Rule{}) { // the power that met a threshold stands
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
