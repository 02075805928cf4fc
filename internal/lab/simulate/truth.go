package simulate

import (
	"encoding/json"

	"github.com/sdr-jadce/sdr-jadce/publish"
)

type truthLine struct {
	Frame   int64         `json:"frame"`
	Sample  int64         `json:"sample"`
	Payload int64         `json:"payload_sample,omitempty"`
	Devices []truthDevice `json:"devices"`
}

type truthDevice struct {
	ID      int             `json:"id"`
	Power   float32         `json:"power"`
	CFOHz   float32         `json:"cfo_hz,omitempty"`
	Delay   int             `json:"delay,omitempty"`
	Payload string          `json:"payload,omitempty"`
	Channel publish.Channel `json:"channel"`
}

// TruthLine is a frame's line of the truth file. Its fields are named as a record's are.
func (s *Source) TruthLine(t Truth) ([]byte, error) {
	line := truthLine{Frame: t.Frame, Sample: t.Sample, Devices: []truthDevice{}}
	if s.Payload > 0 {
		line.Payload = t.Sample + int64(s.Layout.Payload-s.Layout.Pilot)
	}
	for k, sender := range t.Senders {
		device := truthDevice{ID: sender.ID, Power: float32(sender.Power), CFOHz: float32(sender.CFO * s.SampleRate / float64(s.Waveform.Length(1))), Delay: sender.Delay}
		digits := make([]byte, len(t.Payloads[k]))
		for i, bits := range t.Payloads[k] {
			digits[i] = '0' + bits
		}
		for _, gain := range sender.Channel {
			device.Channel = append(device.Channel, complex64(gain))
		}
		device.Payload = string(digits)
		line.Devices = append(line.Devices, device)
	}
	text, err := json.Marshal(line)
	return append(text, '\n'), err
}
