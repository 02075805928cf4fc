package simulate

import (
	"encoding/hex"
	"encoding/json"
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

type truthLine struct {
	Frame      int64         `json:"frame"`
	Sample     int64         `json:"sample"`
	Payload    int64         `json:"payload_sample,omitempty"`
	Modulation string        `json:"modulation,omitempty"`
	Devices    []truthDevice `json:"devices"`
}

type truthDevice struct {
	ID           int     `json:"id"`
	Power        float32 `json:"power"`
	SNRdB        float32 `json:"snr_db"`
	CFOHz        float32 `json:"cfo_hz,omitempty"`
	Delay        int     `json:"delay,omitempty"`
	DelaySamples float32 `json:"delay_samples,omitempty"`
	PayloadTruth
	Channel publish.Channel `json:"channel"`
}

// PayloadTruth is what a truth file says of a device's payload.
type PayloadTruth struct {
	// Payload has a hexadecimal digit for each symbol's label.
	Payload string `json:"payload,omitempty"`
	// Message is in hexadecimal where there is a code, as in a record. Without one it is text.
	Message *string `json:"message,omitempty"`
}

// Truth describes a payload that was sent with this code.
func (p Payload) Truth(code packet.Code) PayloadTruth {
	digits := make([]byte, len(p.Labels))
	for i, label := range p.Labels {
		digits[i] = "0123456789abcdef"[label]
	}
	truth := PayloadTruth{Payload: string(digits)}
	if code != 0 {
		truth.Message = new(hex.EncodeToString(p.Message))
	} else if len(p.Message) > 0 {
		truth.Message = new(string(p.Message))
	}
	return truth
}

// TruthLine is a frame's line of the truth file. Its fields are named as a record's are.
func (s *Source) TruthLine(t Truth) ([]byte, error) {
	line := truthLine{Frame: t.Frame, Sample: t.Sample, Devices: []truthDevice{}}
	if s.Payload > 0 {
		line.Payload = t.Sample + int64(s.Layout.Payload-s.Layout.Pilot)
		line.Modulation = s.Scheme.String()
	}
	for k, sender := range t.Senders {
		line.Devices = append(line.Devices, s.describe(sender, t.Payloads[k]))
	}
	text, err := json.Marshal(line)
	return append(text, '\n'), err
}

func (s *Source) describe(sender scene.Sender, payload Payload) truthDevice {
	device := truthDevice{
		ID:           sender.ID,
		Power:        float32(sender.Power),
		SNRdB:        float32(10 * math.Log10(sender.Power/s.NoisePower)),
		CFOHz:        float32(sender.CFO * s.SampleRate / float64(s.Waveform.Length(1))),
		Delay:        sender.Delay,
		DelaySamples: float32(sender.DelaySamples),
		PayloadTruth: payload.Truth(s.Code),
	}
	for _, gain := range sender.Channel {
		device.Channel = append(device.Channel, complex64(gain))
	}
	return device
}
