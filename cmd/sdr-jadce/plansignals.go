package main

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"os"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/pilotset"
)

// plannedSignal is what a device or the beacon sends in one frame.
type plannedSignal struct {
	// Start counts from the frame's start. A pulse's tail can make it negative.
	Start   int64  `json:"start"`
	Samples []byte `json:"samples"`
	// Truth is nil for the beacon.
	Truth *pilotset.Truth `json:"truth,omitempty"`
}

type signalFlags struct {
	devices       []int
	peak          float64
	text          string
	takesMessages bool
}

func (s *signalFlags) add(f settings.Flags) {
	f.List(&s.devices, "devices", "", "ids of the devices whose signals are wanted, such as 0..3")
	f.Real(&s.peak, "peak", "0.7", "largest amplitude of any device's signal")
	addMessageFlag(f, &s.text)
	f.Switch(&s.takesMessages, "messages", "after the plan, print the signal of each message that comes on standard input")
}

func addMessageFlag(f settings.Flags, text *string) {
	f.Text(text, "message", "", `what each payload says, before its CRC; {id} stands for the device's id (default "device {id}")`)
}

// message is what a transmitter sends in the payload's window.
func (p *payloadFlags) message(text string) (pilotset.Message, error) {
	scheme, err := modulation.Parse(p.modulation)
	code, codeErr := packet.Parse(p.code)
	message := pilotset.Message{Start: p.window.Start, Symbols: p.window.Length, Scheme: scheme, Code: code, Text: text}
	return message, refusal.Mark(cmp.Or(err, codeErr))
}

// printWithSignals prints the plan with what the chosen devices send.
func (p *planFlags) printWithSignals(j *job, c frame.Config) error {
	sending, err := p.transmission(j, c)
	if err != nil {
		return err
	}
	start := c.Offset - int64(sending.Offset)
	for _, id := range p.signals.devices {
		truth, err := sending.Message.Truth(id)
		if err != nil {
			return refusal.Mark(err)
		}
		signal := plannedSignal{Start: start, Samples: sample.Bytes(sending.Device(id)), Truth: &truth}
		p.plan.Devices = append(p.plan.Devices, signal)
	}
	if sending.Message.Symbols > 0 {
		p.plan.Modulation = sending.Message.Modulation().String()
	}
	p.plan.Capacity = sending.Message.Format().Capacity()
	out := json.NewEncoder(j.stdout)
	if err := out.Encode(p.plan); err != nil || !p.signals.takesMessages {
		return err
	}
	return p.signals.answer(json.NewDecoder(os.Stdin), out, sending, start)
}

// answer prints the signal of each message, until they end.
func (s *signalFlags) answer(in *json.Decoder, out *json.Encoder, sending *pilotset.Transmission, start int64) error {
	for {
		asked := struct {
			ID      int    `json:"id"`
			Message string `json:"message"`
		}{ID: -1}
		err := in.Decode(&asked)
		if errors.Is(err, io.EOF) {
			return nil
		}
		message, hexErr := hex.DecodeString(asked.Message)
		if err := cmp.Or(err, hexErr); err != nil {
			return refusal.Errorf("messages: %w", err)
		} else if !slices.Contains(s.devices, asked.ID) {
			return refusal.Errorf("messages: each needs an id that is one of --devices %v", s.devices)
		}
		samples, truth, err := sending.Say(asked.ID, message)
		if err != nil {
			return refusal.Mark(err)
		}
		if err := out.Encode(plannedSignal{Start: start, Samples: sample.Bytes(samples), Truth: &truth}); err != nil {
			return err
		}
	}
}

func (p *planFlags) transmission(j *job, c frame.Config) (*pilotset.Transmission, error) {
	flags := &p.framing
	pilots, err := flags.pilots.read(j)
	if err != nil {
		return nil, err
	}
	length, count := pilots.Dims()
	for _, id := range p.signals.devices {
		if id < 0 || id >= count {
			return nil, refusal.Errorf("devices: id %d is not one of the %d in %s, which count from 0", id, count, flags.pilots.path)
		}
	}
	// A period that just holds the signal keeps the pulses' tails from wrapping around.
	sending := &pilotset.Transmission{Waveform: flags.Waveform, Offset: flags.Tail(), Shift: c.Shift, Peak: p.signals.peak}
	if sending.Message, err = flags.payload.message(p.signals.text); err != nil {
		return nil, err
	}
	if err := sending.Prepare(pilots, p.signals.devices...); err != nil {
		return nil, refusal.Mark(err)
	}
	switch reach, extent := flags.Reach(length), sending.Extent(length); {
	case c.Period < int64(reach):
		return nil, refusal.Errorf("period %d: shorter than the pilot's %d samples", c.Period, reach)
	case c.Period < int64(extent):
		return nil, refusal.Errorf("period %d: payload-window ends %d samples after the pilot's start", c.Period, extent)
	}
	return sending, nil
}
