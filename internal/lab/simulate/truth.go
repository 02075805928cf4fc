package simulate

import (
	"encoding/json"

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
	CFOHz        float32 `json:"cfo_hz,omitempty"`
	Delay        int     `json:"delay,omitempty"`
	DelaySamples float32 `json:"delay_samples,omitempty"`
	// Payload has a hexadecimal digit for each symbol.
	Payload string          `json:"payload,omitempty"`
	Message string          `json:"message,omitempty"`
	Channel publish.Channel `json:"channel"`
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
		CFOHz:        float32(sender.CFO * s.SampleRate / float64(s.Waveform.Length(1))),
		Delay:        sender.Delay,
		DelaySamples: float32(sender.DelaySamples),
		Message:      payload.Text,
	}
	digits := make([]byte, len(payload.Labels))
	for i, label := range payload.Labels {
		digits[i] = "0123456789abcdef"[label]
	}
	device.Payload = string(digits)
	for _, gain := range sender.Channel {
		device.Channel = append(device.Channel, complex64(gain))
	}
	return device
}
