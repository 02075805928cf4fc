package main

import (
	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/pilotset"
)

// plannedSignal is what a device or the beacon sends in one frame.
type plannedSignal struct {
	// Start counts from the frame's start. A pulse's tail can make it negative.
	Start   int64  `json:"start"`
	Samples []byte `json:"samples"`
	// Truth is the device's entry in a line of a truth file.
	Truth map[string]any `json:"truth,omitempty"`
}

type signalFlags struct {
	devices []int
	peak    float64
}

func (s *signalFlags) add(f settings.Flags) {
	f.List(&s.devices, "devices", "", "ids of the devices whose signals are wanted, such as 0..3")
	f.Real(&s.peak, "peak", "0.7", "largest amplitude of any device's signal")
}

func (s *signalFlags) compose(j *job, flags *framingFlags, c frame.Config) (devices []plannedSignal, beacon *plannedSignal, err error) {
	pilots, err := flags.pilots.read(j)
	if err != nil {
		return nil, nil, err
	}
	// A period that just holds the signal keeps the pulses' tails from wrapping around.
	sending := pilotset.Transmission{Waveform: flags.Waveform, Offset: flags.Tail(), Shift: c.Shift, Peak: s.peak}
	if err := sending.Prepare(pilots); err != nil {
		return nil, nil, refusal.Mark(err)
	}
	length, count := pilots.Dims()
	if reach := flags.Reach(length); c.Period < int64(reach) {
		return nil, nil, refusal.Errorf("period %d: shorter than the pilot's %d samples", c.Period, reach)
	}
	for _, id := range s.devices {
		if id < 0 || id >= count {
			return nil, nil, refusal.Errorf("devices: id %d is not one of the %d in %s, which count from 0", id, count, flags.pilots.path)
		}
		devices = append(devices, plannedSignal{
			Start: c.Offset - int64(sending.Offset), Samples: sample.Bytes(sending.Device(id)), Truth: map[string]any{"id": id},
		})
	}
	if c.Beacon != nil {
		alone := pilotset.Transmission{Period: len(c.Beacon), Beacon: c.Beacon, Shift: c.Shift, Peak: s.peak}
		beacon = &plannedSignal{Samples: sample.Bytes(alone.BeaconFrame())}
	}
	return devices, beacon, nil
}
