package monitor

import (
	"math"
	"time"

	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	// activityFrames is the memory of a device's activity. Over 2000 frames, an activity of 5 % is known to a tenth.
	activityFrames = 2000
	// averagedDetections is the memory of its other figures, which steadies them enough to be read.
	averagedDetections = 16
)

// deviceRow is a line of the page's table. A pointer is nil where there is nothing to show.
type deviceRow struct {
	ID         int    `json:"id"`
	Name       string `json:"name,omitempty"`
	Detections int64  `json:"detections"`
	// Activity is the share of the recent ok frames in which the device was detected.
	Activity float64  `json:"activity"`
	SNRdB    *float32 `json:"snrDb,omitempty"`
	SINRdB   *float32 `json:"sinrDb,omitempty"`
	CFOHz    *float32 `json:"cfoHz,omitempty"`
	// Delay is the strongest path's, in samples.
	Delay *float32 `json:"delay,omitempty"`

	LastFrame *int64 `json:"lastFrame,omitempty"`
	AgeMS     *int64 `json:"ageMs,omitempty"`
}

// deviceTable keeps running figures of every device. A frame touches only the devices in it.
type deviceTable struct {
	okFrames int64
	devices  []deviceFigures
}

type deviceFigures struct {
	detections int64
	// recent counts the detections with weights that fade. It was last brought up to date at recentAt ok frames.
	recent   float64
	recentAt int64

	snr, sinr, delay, cfo runningMean
	lastFrame             int64
	lastSeen              time.Duration
}

func newDeviceTable(devices int) deviceTable {
	return deviceTable{devices: make([]deviceFigures, devices)}
}

// fade is the weight of a frame that lies the given number of ok frames back.
func fade(frames int64) float64 { return math.Exp(-float64(frames) / activityFrames) }

func (t *deviceTable) add(r *publish.Record, elapsed time.Duration) {
	t.okFrames++
	for i := range r.Devices {
		d := &r.Devices[i]
		f := &t.devices[d.ID]
		f.detections++
		f.recent = f.recent*fade(t.okFrames-f.recentAt) + 1
		f.recentAt = t.okFrames
		f.lastFrame = r.Frame
		f.lastSeen = elapsed
		f.snr.add(&d.SNRdB)
		f.sinr.add(d.SINRdB)
		f.cfo.add(d.CFOHz)
		f.delay.add(d.DelaySamples)
	}
}

func (t *deviceTable) row(id int, elapsed time.Duration) deviceRow {
	f := &t.devices[id]
	if f.detections == 0 {
		return deviceRow{ID: id}
	}
	allFrames := (1 - fade(t.okFrames)) / (1 - fade(1)) // what recent would be for a device that is always on
	return deviceRow{
		ID:         id,
		Detections: f.detections,
		Activity:   math.Round(1e6*f.recent*fade(t.okFrames-f.recentAt)/allFrames) / 1e6,
		SNRdB:      f.snr.value(),
		SINRdB:     f.sinr.value(),
		Delay:      f.delay.value(),
		CFOHz:      f.cfo.value(),
		LastFrame:  new(f.lastFrame),
		AgeMS:      new(max(elapsed-f.lastSeen, 0).Milliseconds()),
	}
}

// runningMean is the plain mean of the first values, and then forgets old ones.
type runningMean struct {
	mean  float32
	count int32
}

// add takes nil for a figure that the run does not compute.
func (m *runningMean) add(value *float64) {
	if value != nil {
		m.count = min(m.count+1, averagedDetections)
		m.mean += (float32(*value) - m.mean) / float32(m.count)
	}
}

func (m *runningMean) value() *float32 {
	if m.count == 0 {
		return nil
	}
	return new(m.mean)
}
