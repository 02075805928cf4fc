package monitor

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	// sampleInterval is how often a frame is described in full. The page polls no faster.
	sampleInterval = 100 * time.Millisecond
	// keptLatencies is enough frames for a 99th percentile.
	keptLatencies = 1024
	// maxDropReasons bounds the reasons that are counted apart, since a worker may give any text.
	maxDropReasons = 16
)

// state is what the page polls. Once it is handed out, nothing in it changes.
type state struct {
	Cell     string `json:"cell"`
	Run      string `json:"run"`
	Devices  int    `json:"devices"`
	HasTruth bool   `json:"hasTruth"`
	Sync     string `json:"sync"`
	// IdleMS is the time since the last record, or -1 before the first.
	IdleMS int64 `json:"idleMs"`

	Frames      map[frame.Status]int64 `json:"frames"`
	DropReasons map[string]int64       `json:"dropReasons"`
	Undelivered int64                  `json:"undelivered"`
	Feed        map[string]uint64      `json:"feed"`
	NATS        linkState              `json:"nats"`
	Score       score                  `json:"score"`
	// Interference is nil in a run that has no noise window to measure it in.
	Interference *interference `json:"interference"`
	// LatencyMS is the median and the 99th percentile.
	LatencyMS [2]float64 `json:"latencyMs"`

	Latest  *latest        `json:"latest"`
	Chosen  *chosen        `json:"chosen"`
	History []historyEntry `json:"history"`
}

// view is the page's summary of a run.
type view struct {
	Config
	started time.Time

	mutex        sync.Mutex
	state        state
	lastRecord   time.Time
	lastSample   time.Time
	latenciesMS  []float64
	history      history
	devices      deviceTable
	followed     followed
	interference interferenceMeter
}

func newView(c Config) *view {
	v := &view{Config: c, started: time.Now(), devices: newDeviceTable(c.Devices)}
	v.state = state{
		Cell: c.Cell, Run: c.Run, Devices: c.Devices, HasTruth: c.Truth != nil, Sync: "by period",
		Frames: map[frame.Status]int64{}, DropReasons: map[string]int64{},
	}
	if c.HasBeacon {
		v.state.Sync = "searching"
	}
	return v
}

func (v *view) observe(o *pipeline.Observation, now time.Time) {
	r := o.Record
	var wrong mistakes
	if v.Truth != nil && r.Status == frame.OK {
		wrong = compare(r.Devices, v.Truth(r.Frame))
	}
	elapsed := now.Sub(v.started)

	v.mutex.Lock()
	defer v.mutex.Unlock()
	v.lastRecord = now
	v.count(o)
	v.followSync(r.Status)
	v.history.add(r, wrong, elapsed)
	if r.Status != frame.OK {
		return
	}
	v.state.Score.add(r, wrong)
	v.latenciesMS = append(lastOf(v.latenciesMS, keptLatencies-1), 1e3*o.Latency.Seconds())
	v.devices.add(r, elapsed)
	v.followed.add(r)
	v.interference.add(r, elapsed)
	if now.Sub(v.lastSample) >= sampleInterval {
		v.lastSample = now
		v.state.Latest = describeFrame(o, wrong, v.Antennas)
		v.followed.noteStrongest(r)
	}
}

func (v *view) count(o *pipeline.Observation) {
	r := o.Record
	v.state.Frames[r.Status] += r.Frames
	if o.Undelivered {
		v.state.Undelivered += r.Frames
	}
	if r.Status == frame.Dropped {
		v.countDrop(r)
	}
}

func (v *view) countDrop(r *publish.Record) {
	reason := r.Reason
	if _, isKnown := v.state.DropReasons[reason]; !isKnown && len(v.state.DropReasons) >= maxDropReasons {
		reason = "other"
	}
	v.state.DropReasons[reason] += r.Frames
}

func (v *view) followSync(status frame.Status) {
	if !v.HasBeacon {
		return
	}
	switch status {
	case frame.OK:
		v.state.Sync = "locked"
	case frame.Lost:
		v.state.Sync = "searching"
	}
}

// snapshot has the history after the given frame, and the details of one device.
func (v *view) snapshot(after int64, device int, now time.Time) state {
	v.mutex.Lock()
	s := v.state
	s.Frames = maps.Clone(s.Frames)
	s.DropReasons = maps.Clone(s.DropReasons)
	s.History = v.history.after(after)
	s.Chosen = v.followed.choose(device)
	if v.HasNoiseWindow {
		s.Interference = new(v.interference.value())
	}
	s.IdleMS = -1
	if !v.lastRecord.IsZero() {
		s.IdleMS = now.Sub(v.lastRecord).Milliseconds()
	}
	latencies := slices.Clone(v.latenciesMS)
	v.mutex.Unlock()

	if len(latencies) > 0 {
		slices.Sort(latencies)
		s.LatencyMS = [2]float64{latencies[len(latencies)/2], latencies[len(latencies)*99/100]}
	}
	if v.FeedCounts != nil {
		s.Feed = v.FeedCounts()
	}
	return s
}

// deviceRows lists the devices that were heard or have a name.
func (v *view) deviceRows(now time.Time) []deviceRow {
	rows := []deviceRow{}
	for id := range v.Devices {
		v.mutex.Lock() // for one device at a time, so that 100,000 of them never hold up a frame
		row := v.devices.row(id, now.Sub(v.started))
		v.mutex.Unlock()
		if v.Names != nil {
			row.Name = v.Names[id]
		}
		if row.Detections > 0 || row.Name != "" {
			rows = append(rows, row)
		}
	}
	return rows
}

// lastOf is the end of a slice, of at most count values.
func lastOf[T any](values []T, count int) []T { return values[max(len(values)-count, 0):] }
