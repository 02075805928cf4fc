package monitor

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	// The raster has a column for each columnTime, and devices share a row where there are more than maxRows.
	columnTime = 50 * time.Millisecond
	columns    = 400
	maxRows    = 300
	// A cell is 0 for silence, up to fullShare for activity in every frame, or one of the marks.
	fullShare, missMark, ghostMark = 200, 254, 255

	sampleTime   = 100 * time.Millisecond
	shownDevices = 48
	maxWatched   = 32
	latencyCount = 1024
)

// state is what the page gets. Once it is handed out, the slices in it never change.
type state struct {
	Cell       string                 `json:"cell"`
	Run        string                 `json:"run"`
	Devices    int                    `json:"devices"`
	HasTruth   bool                   `json:"hasTruth"`
	Sync       string                 `json:"sync"`
	IdleMS     float64                `json:"idleMs"`
	Frames     map[frame.Status]int64 `json:"frames"`
	Feed       map[string]uint64      `json:"feed"`
	Sent       int64                  `json:"sent"`
	Misses     int64                  `json:"misses"`
	Ghosts     int64                  `json:"ghosts"`
	LatencyMS  [2]float64             `json:"latencyMs"` // median and 99th percentile
	Latest     *latest                `json:"latest"`
	Channel    *channel               `json:"channel"`
	Columns    []column               `json:"columns"`
	LastColumn int64                  `json:"lastColumn"`
}

type column struct {
	Number int64  `json:"number"`
	Cells  []byte `json:"cells"`
	NotOK  bool   `json:"notOk"`
}

type latest struct {
	Frame   int64     `json:"frame"`
	Active  int       `json:"active"`
	NoiseDB float64   `json:"noiseDb"`
	Crowded bool      `json:"crowded"`
	Misfit  float64   `json:"misfit"`
	Devices []device  `json:"devices"`
	Missed  []int     `json:"missed"`
	Levels  []antenna `json:"antennas"`
}

type device struct {
	ID      int     `json:"id"`
	Name    string  `json:"name"`
	SNRdB   float64 `json:"snrDb"`
	IsGhost bool    `json:"ghost"`
}

type antenna struct {
	LevelDB float64 `json:"levelDb"`
	NoiseDB float64 `json:"noiseDb"`
	Fault   string  `json:"fault"`
}

type channel struct {
	ID    int             `json:"id"`
	Name  string          `json:"name"`
	Frame int64           `json:"frame"`
	Gains publish.Channel `json:"gains"`
}

// view is the page's summary of a run.
type view struct {
	Config
	started time.Time

	mutex           sync.Mutex
	state           state
	heard, sampled  time.Time
	counts          []int32 // of the open column, by row
	marks           []byte
	open, openCount int64
	openNotOK       bool
	latencies       []float64
	strongest       *channel
	watched         map[int]*channel
}

func newView(c Config) *view {
	rows := min(c.Devices, maxRows)
	v := &view{Config: c, started: time.Now(), counts: make([]int32, rows), marks: make([]byte, rows), watched: map[int]*channel{}}
	v.state = state{Cell: c.Cell, Run: c.Run, Devices: c.Devices, HasTruth: c.Truth != nil, Frames: map[frame.Status]int64{}, Sync: "by period", LastColumn: -1}
	if c.HasBeacon {
		v.state.Sync = "searching"
	}
	return v
}

func (v *view) row(id int) int { return id * len(v.counts) / v.Devices }

// advance closes the open column once its time is over.
func (v *view) advance(now time.Time) {
	number := int64(now.Sub(v.started) / columnTime)
	if number <= v.open {
		return
	}
	if v.openCount > 0 || v.openNotOK {
		cells := make([]byte, len(v.counts))
		for row, count := range v.counts {
			cells[row] = max(v.marks[row], byte(min((int64(count)*fullShare+v.openCount-1)/max(v.openCount, 1), fullShare)))
		}
		v.state.Columns = append(v.state.Columns[max(len(v.state.Columns)-columns, 0):], column{v.open, cells, v.openNotOK})
	}
	clear(v.counts)
	clear(v.marks)
	v.open, v.openCount, v.openNotOK, v.state.LastColumn = number, 0, false, number-1
}

func (v *view) observe(o *pipeline.Observation) {
	r, now := o.Record, time.Now()
	var truth []int
	if v.Truth != nil && r.Status == frame.OK {
		truth = v.Truth(r.Frame)
	}
	v.mutex.Lock()
	defer v.mutex.Unlock()
	v.advance(now)
	v.heard, v.state.Frames[r.Status] = now, v.state.Frames[r.Status]+r.Frames
	if v.HasBeacon && r.Status == frame.OK {
		v.state.Sync = "locked"
	} else if v.HasBeacon && r.Status == frame.Lost {
		v.state.Sync = "searching"
	}
	if r.Status != frame.OK {
		v.openNotOK = true
		return
	}
	v.openCount++
	v.latencies = append(v.latencies[max(len(v.latencies)-latencyCount, 0):], 1e3*o.Latency.Seconds())
	for i := range r.Devices {
		d := &r.Devices[i]
		v.counts[v.row(d.ID)]++
		if last, isWatched := v.watched[d.ID]; isWatched && (last == nil || last.Frame != r.Frame) {
			v.watched[d.ID] = newChannel(r, d)
		}
	}
	missed := v.compare(r, truth)
	if now.Sub(v.sampled) >= sampleTime {
		v.sampled = now
		v.sample(o, truth, missed)
	}
}

func newChannel(r *publish.Record, d *publish.Device) *channel {
	return &channel{d.ID, d.Name, r.Frame, slices.Clone(d.Channel)}
}

func (v *view) isGhost(id int, truth []int) bool {
	_, isActive := slices.BinarySearch(truth, id)
	return v.Truth != nil && !isActive
}

func (v *view) compare(r *publish.Record, truth []int) (missed []int) {
	for _, id := range truth {
		if _, isFound := slices.BinarySearchFunc(r.Devices, id, func(d publish.Device, id int) int { return d.ID - id }); !isFound {
			missed, v.marks[v.row(id)] = append(missed, id), missMark
		}
	}
	for i := range r.Devices {
		if v.isGhost(r.Devices[i].ID, truth) {
			v.state.Ghosts, v.marks[v.row(r.Devices[i].ID)] = v.state.Ghosts+1, ghostMark
		}
	}
	v.state.Sent, v.state.Misses = v.state.Sent+int64(len(truth)), v.state.Misses+int64(len(missed))
	return missed
}

const floorDB = -300

func decibels(power float64) float64 { return math.Round(10*max(10*math.Log10(power), floorDB)) / 10 }

func (v *view) sample(o *pipeline.Observation, truth, missed []int) {
	r := o.Record
	l := &latest{
		Frame: r.Frame, Active: len(r.Devices), NoiseDB: decibels(r.NoisePower), Crowded: r.NoiseUnreliable, Misfit: r.Misfit, Missed: missed,
		Levels: make([]antenna, v.Antennas),
	}
	for i, x := range o.Block.Samples {
		l.Levels[i%v.Antennas].LevelDB += sample.Power(complex128(x))
	}
	for m := range l.Levels {
		l.Levels[m] = antenna{LevelDB: decibels(l.Levels[m].LevelDB * float64(v.Antennas) / float64(len(o.Block.Samples))), NoiseDB: decibels(o.Noise[m])}
	}
	for _, fault := range r.Faults {
		l.Levels[fault.Antenna].Fault = fault.Condition
	}
	byPower := slices.SortedFunc(slices.Values(r.Devices), func(a, b publish.Device) int { return cmp.Compare(b.SNRdB, a.SNRdB) })
	for _, d := range byPower[:min(len(byPower), shownDevices)] {
		l.Devices = append(l.Devices, device{d.ID, d.Name, d.SNRdB, v.isGhost(d.ID, truth)})
	}
	if v.state.Latest = l; len(byPower) > 0 {
		v.strongest = newChannel(r, &byPower[0])
	}
}

// snapshot has the columns after the given one, and the channel of a device, or for -1 of the strongest.
func (v *view) snapshot(after int64, id int) state {
	v.mutex.Lock()
	now := time.Now()
	v.advance(now)
	s, latencies := v.state, slices.Clone(v.latencies)
	s.Frames, s.Channel, s.IdleMS = maps.Clone(s.Frames), v.strongest, -1
	if !v.heard.IsZero() {
		s.IdleMS = float64(now.Sub(v.heard).Milliseconds())
	}
	if id >= 0 {
		if _, isWatched := v.watched[id]; !isWatched && len(v.watched) == maxWatched {
			clear(v.watched)
		}
		s.Channel = v.watched[id]
		v.watched[id] = s.Channel
	}
	v.mutex.Unlock()

	first, _ := slices.BinarySearchFunc(s.Columns, after+1, func(c column, number int64) int { return cmp.Compare(c.Number, number) })
	if s.Columns = s.Columns[first:]; len(latencies) > 0 {
		slices.Sort(latencies)
		s.LatencyMS = [2]float64{latencies[len(latencies)/2], latencies[len(latencies)*99/100]}
	}
	if v.FeedCounts != nil {
		s.Feed = v.FeedCounts()
	}
	return s
}
