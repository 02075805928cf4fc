package monitor

import (
	"math"
	"slices"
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
	// Decoded is the share of its detections that brought a message, in a run that decodes them.
	Decoded *float64 `json:"decoded,omitempty"`

	LastFrame *int64 `json:"lastFrame,omitempty"`
	AgeMS     *int64 `json:"ageMs,omitempty"`
}

// deviceTable keeps running figures of every device, and its last detection. A frame touches only the devices in it.
type deviceTable struct {
	okFrames int64
	devices  []deviceFigures
	// strongest is of the last frame that had any device.
	strongest int
	hasCode   bool
	messages  inbox
}

type deviceFigures struct {
	detections, decoded int64
	// recent counts the detections with weights that fade. It was last brought up to date at recentAt ok frames.
	recent   float64
	recentAt int64

	snr, sinr, delay, cfo runningMean
	// last is nil until the device is heard. While it is shared with a frozen table, it must not change.
	last     *chosen
	isShared bool
}

func newDeviceTable(c Config) deviceTable {
	return deviceTable{devices: make([]deviceFigures, c.Devices), hasCode: c.HasCode}
}

// frozen is a copy that later frames do not reach.
func (t *deviceTable) frozen() *deviceTable {
	for id := range t.devices {
		t.devices[id].isShared = true
	}
	copied := *t
	copied.devices = slices.Clone(t.devices)
	return &copied
}

// fade is the weight of a frame that lies the given number of ok frames back.
func fade(frames int64) float64 { return math.Exp(-float64(frames) / activityFrames) }

func (t *deviceTable) add(r *publish.Record, now time.Time) {
	t.okFrames++
	strongestDB := math.Inf(-1)
	for i := range r.Devices {
		d := &r.Devices[i]
		f := &t.devices[d.ID]
		f.detections++
		f.recent = f.recent*fade(t.okFrames-f.recentAt) + 1
		f.recentAt = t.okFrames
		f.snr.add(&d.SNRdB)
		f.sinr.add(d.SINRdB)
		f.cfo.add(d.CFOHz)
		f.delay.add(d.DelaySamples)
		t.keep(r.Frame, d, now)
		if d.SNRdB > strongestDB {
			t.strongest, strongestDB = d.ID, d.SNRdB
		}
	}
}

// keep makes a detection its device's last.
func (t *deviceTable) keep(frame int64, d *publish.Device, now time.Time) {
	f := &t.devices[d.ID]
	if f.last == nil {
		f.last = &chosen{}
	} else if f.isShared {
		f.last = f.last.copyAt(now)
	}
	f.isShared = false
	f.last.update(frame, d, min(shownSymbols, keptSymbols/len(t.devices)), now)
	if d.Message != nil {
		f.decoded++
		f.last.Message = newMessage(frame, d, now)
		t.messages.add(f.last.Message)
	}
}

// choose returns nil for a device that was never heard.
func (t *deviceTable) choose(id int, now time.Time) *chosen {
	if id == strongestDevice {
		id = t.strongest
	}
	if id < 0 || id >= len(t.devices) {
		return nil
	}
	return t.devices[id].last.copyAt(now)
}

func (t *deviceTable) row(id int, now time.Time) deviceRow {
	f := &t.devices[id]
	if f.detections == 0 {
		return deviceRow{ID: id}
	}
	allFrames := (1 - fade(t.okFrames)) / (1 - fade(1)) // what recent would be for a device that is always on
	row := deviceRow{
		ID:         id,
		Detections: f.detections,
		Activity:   math.Round(1e6*f.recent*fade(t.okFrames-f.recentAt)/allFrames) / 1e6,
		SNRdB:      f.snr.value(),
		SINRdB:     f.sinr.value(),
		Delay:      f.delay.value(),
		CFOHz:      f.cfo.value(),
		LastFrame:  new(f.last.Frame),
		AgeMS:      new(ageMS(f.last.heard, now)),
	}
	if t.hasCode {
		row.Decoded = new(float64(f.decoded) / float64(f.detections))
	}
	return row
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
