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
	// keptLatencies is enough frames for a 99th percentile.
	keptLatencies = 1024
	// maxDropReasons bounds the reasons that are counted apart, since a worker may give any text.
	maxDropReasons = 16
)

// state is what the page polls. Once it is handed out, nothing in it changes.
type state struct {
	Cell      string    `json:"cell"`
	Run       string    `json:"run"`
	Devices   int       `json:"devices"`
	HasTruth  bool      `json:"hasTruth"`
	HasCode   bool      `json:"hasCode"`
	Sync      string    `json:"sync"`
	Condition condition `json:"condition"`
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

	Troubles []trouble      `json:"troubles"`
	Latest   *latest        `json:"latest"`
	Messages []message      `json:"messages"`
	History  []historyEntry `json:"history"`
	// Chosen is as of the pause that was asked for, if Pause has its number. It is nil if that pause is no longer kept.
	Chosen *chosen `json:"chosen"`
	Pause  int     `json:"pause"`
}

// question is what a browser asks for: the history after a frame, and one device as of a pause.
type question struct {
	after         int64
	device, pause int
}

// view is the page's summary of a run.
type view struct {
	Config
	started time.Time

	mutex        sync.Mutex
	state        state
	pulse        pulse
	last         lastFrame
	troubles     troubles
	latenciesMS  []float64
	history      history
	devices      deviceTable
	pauses       pauses
	interference interferenceMeter
}

func newView(c Config) *view {
	v := &view{Config: c, started: time.Now(), devices: newDeviceTable(c), troubles: troubles{}}
	v.pulse.period = c.Period
	v.last.levels = make([]float64, c.Antennas)
	v.state = state{
		Cell: c.Cell, Run: c.Run, Devices: c.Devices, HasTruth: c.Truth != nil, HasCode: c.HasCode,
		Frames: map[frame.Status]int64{}, DropReasons: map[string]int64{},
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
	v.pulse.add(r, now)
	v.count(o)
	v.history.add(r, wrong, elapsed)
	if r.Status != frame.OK {
		return
	}
	v.state.Score.add(r, wrong)
	v.latenciesMS = append(lastOf(v.latenciesMS, keptLatencies-1), 1e3*o.Latency.Seconds())
	v.devices.add(r, now)
	v.troubles.add(r, now)
	v.interference.add(r, elapsed)
	v.last.update(o, wrong)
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

func (v *view) sync() string {
	switch {
	case !v.NeedsLock:
		return "by period"
	case v.pulse.lastRecord.IsZero() || v.pulse.hasNoLock():
		return "searching"
	}
	return "locked"
}

// devicesAt returns nil for a pause that is no longer kept.
func (v *view) devicesAt(pause int) *deviceTable {
	if pause == noPause {
		return &v.devices
	}
	return v.pauses.find(pause)
}

func (v *view) snapshot(q question, now time.Time) state {
	var feed map[string]uint64
	if v.FeedCounts != nil {
		feed = v.FeedCounts()
	}

	v.mutex.Lock()
	s := v.state
	s.Feed = feed
	s.Condition = v.pulse.condition(now, v.NeedsLock && v.pulse.hasSamples(feed, now))
	s.Sync = v.sync()
	s.IdleMS = ageMS(v.pulse.lastRecord, now)
	s.Frames = maps.Clone(s.Frames)
	s.DropReasons = maps.Clone(s.DropReasons)
	s.History = v.history.after(q.after)
	s.Troubles = v.troubles.list(v.pulse.lastOK, now)
	s.Messages = v.devices.messages.newestFirst(now)
	if !v.pulse.lastOK.IsZero() {
		s.Latest = v.last.describe()
	}
	if q.pause == newPause {
		q.pause = v.pauses.add(&v.devices)
	}
	if devices := v.devicesAt(q.pause); devices != nil {
		s.Pause, s.Chosen = q.pause, devices.choose(q.device, now)
	}
	if v.HasNoiseWindow {
		s.Interference = new(v.interference.value())
	}
	latencies := slices.Clone(v.latenciesMS)
	v.mutex.Unlock()

	if len(latencies) > 0 {
		slices.Sort(latencies)
		s.LatencyMS = [2]float64{latencies[len(latencies)/2], latencies[len(latencies)*99/100]}
	}
	return s
}

// deviceRows lists the devices that were heard or have a name. It returns nil for a pause that is no longer kept.
func (v *view) deviceRows(pause int, now time.Time) []deviceRow {
	v.mutex.Lock()
	devices := v.devicesAt(pause)
	v.mutex.Unlock()
	if devices == nil {
		return nil
	}
	rows := []deviceRow{}
	for id := range v.Devices {
		v.mutex.Lock() // for one device at a time, so that 100,000 of them never hold up a frame
		row := devices.row(id, now)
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
