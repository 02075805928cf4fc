package monitor

import (
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// okFrame is a frame of two antennas, in which the given devices were found.
func okFrame(number int64, devices ...publish.Device) *pipeline.Observation {
	return &pipeline.Observation{
		Record: &publish.Record{Frame: number, Frames: 1, Status: frame.OK, NoisePower: 1, Devices: devices},
		Block:  &frame.Block{Samples: []complex64{1, 10, 1i, 10i}},
		Noise:  []float64{0.1, 0},
	}
}

func droppedFrames(first, count int64, reason string) *pipeline.Observation {
	return &pipeline.Observation{Record: &publish.Record{Frame: first, Frames: count, Status: frame.Dropped, Reason: reason}}
}

// at is the time of a frame, at 1000 a second.
func (v *view) at(number int64) time.Time {
	return v.started.Add(time.Duration(number) * time.Millisecond)
}

func expect[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func TestTheHistoryHasEachFrameWithItsMistakes(t *testing.T) {
	v := newView(Config{Devices: 10, Antennas: 2, Truth: func(int64) []int { return []int{2, 5} }})
	v.observe(okFrame(0, publish.Device{ID: 2}, publish.Device{ID: 5}), v.at(0))
	v.observe(okFrame(1, publish.Device{ID: 2}, publish.Device{ID: 7}), v.at(1))
	outage := droppedFrames(2, 40, "NATS outage")
	outage.Undelivered = true
	v.observe(outage, v.at(42))

	s := v.snapshot(question{after: 0, device: strongestDevice}, v.at(50))
	expect(t, "history", s.History, []historyEntry{
		{Frame: 1, Frames: 1, IsOK: true, MS: 1, Marks: []int32{2 * 3, 7*3 + 2, 5*3 + 1}},
		{Frame: 2, Frames: 40, MS: 42, Marks: []int32{}},
	})
	expect(t, "score", s.Score, score{Sent: 4, Misses: 1, Ghosts: 1})
	expect(t, "drops", s.DropReasons, map[string]int64{"NATS outage": 40})
	expect(t, "undelivered", s.Undelivered, 40)
	expect(t, "idle", s.IdleMS, 8)
	expect(t, "antennas", s.Latest.Antennas, []antenna{{LevelDB: 0, NoiseDB: -10}, {LevelDB: 20, NoiseDB: floorDB}})
}

func TestTheHistoryIsBoundedAndASnapshotNeverChanges(t *testing.T) {
	for _, active := range []int{1, 500} {
		v := newView(Config{Devices: 1000, Antennas: 2})
		devices := make([]publish.Device, active)
		kept := min(keptEntries, keptMarks/active)
		var early state
		for number := range int64(2 * kept) {
			devices[0].ID = int(number % 1000)
			v.observe(okFrame(number, devices...), v.at(number))
			if number == 5 {
				early = v.snapshot(question{after: -1, device: strongestDevice}, v.at(number))
			}
		}
		late := v.snapshot(question{after: -1, device: strongestDevice}, v.at(0)).History
		expect(t, "kept frames", [2]int64{late[0].Frame, int64(len(late))}, [2]int64{int64(kept), int64(kept)})
		expect(t, "an early mark", early.History[5].Marks[0], 5*3)
	}
}

func TestTheTableFollowsEachDevicesRecentFrames(t *testing.T) {
	v := newView(Config{Devices: 5, Antennas: 2, Names: []string{"", "", "", "silent", ""}})
	const frames = 4000
	for number := range int64(frames) {
		devices := []publish.Device{{ID: 0, SNRdB: float64(number / 2000 * 10), CFOHz: new(-40.0)}}
		if number%4 == 0 {
			devices = append(devices, publish.Device{ID: 1, DelaySamples: new(2.25)})
		}
		if number < 2000 {
			devices = append(devices, publish.Device{ID: 2})
		}
		v.observe(okFrame(number, devices...), v.at(number))
	}
	v.observe(droppedFrames(frames, 1000, "overload"), v.at(frames)) // nobody knows who sent in these

	rows := v.deviceRows(noPause, v.at(frames))
	if len(rows) != 4 {
		t.Fatalf("the rows are %+v", rows)
	}
	// Device 2 was on in the older of two stretches, whose weights are 1/e and 1.
	for id, want := range []float64{1, 0.25, 1 / (1 + math.E), 0} {
		if math.Abs(rows[id].Activity-want) > 1e-3 {
			t.Errorf("device %d has the activity %v, not %v", id, rows[id].Activity, want)
		}
	}
	expect(t, "SNR after a step", math.Round(100*float64(*rows[0].SNRdB)), 1000)
	expect(t, "offset", *rows[0].CFOHz, -40)
	expect(t, "delay", *rows[1].Delay, 2.25)
	expect(t, "no delay", rows[0].Delay, nil)
	expect(t, "last seen", []int64{rows[2].Detections, *rows[2].LastFrame, *rows[2].AgeMS}, []int64{2000, 1999, 2001})
	expect(t, "a named device", rows[3], deviceRow{ID: 3, Name: "silent"})
}

func TestAChosenDeviceKeepsItsLatestSymbols(t *testing.T) {
	v := newView(Config{Devices: 5, Antennas: 2})
	expect(t, "before it is heard", v.snapshot(question{after: -1, device: 1}, v.at(0)).Chosen, nil)
	symbols := make(publish.Symbols, 200) // reused, as the pipeline reuses its own
	var sent publish.Symbols
	var first *chosen
	for number := range int64(4) {
		for i := range symbols {
			symbols[i] = complex(float32(number), float32(i))
		}
		sent = append(sent, symbols...)
		v.observe(okFrame(number, publish.Device{ID: 1, Symbols: symbols}, publish.Device{ID: 4, SNRdB: 9}), v.at(number))
		if number == 0 {
			first = v.snapshot(question{after: -1, device: 1}, v.at(0)).Chosen
		}
	}
	if last := v.snapshot(question{after: -1, device: 1}, v.at(4)).Chosen; last.Frame != 3 || !slices.Equal(last.Symbols, sent[800-512:]) {
		t.Errorf("frame %d has the symbols %v", last.Frame, last.Symbols)
	}
	expect(t, "an earlier answer", first.Symbols, sent[:200])
	expect(t, "the strongest", v.snapshot(question{after: -1, device: strongestDevice}, v.at(4)).Chosen.ID, 4)
}

func TestABurstOfInterferenceIsHeldForASecond(t *testing.T) {
	v := newView(Config{Devices: 5, Antennas: 2, HasNoiseWindow: true})
	levelsDB := map[int64]*float64{10: new(-3.0), 450: new(-1.0), 451: new(-2.0)}
	want := map[int64]interference{
		9:    {Frames: 10},
		10:   {Frames: 11, Hit: 1, PeakDB: -3},
		1999: {Frames: 1000, Hit: 3, PeakDB: -1},
		2000: {Frames: 1000},
	}
	for number := range int64(2001) {
		o := okFrame(number)
		o.Record.InterferenceDB = levelsDB[number]
		v.observe(o, v.at(number))
		if shown, isChecked := want[number]; isChecked {
			expect(t, "interference", *v.snapshot(question{after: number, device: strongestDevice}, v.at(number)).Interference, shown)
		}
	}
	expect(t, "without a window", newView(Config{}).snapshot(question{}, v.at(0)).Interference, nil)
}

func BenchmarkObserve(b *testing.B) {
	v := newView(Config{Devices: 300, Antennas: 2})
	o := okFrame(0)
	for id := range 20 {
		o.Record.Devices = append(o.Record.Devices, publish.Device{ID: 15 * id})
	}
	for b.Loop() {
		o.Record.Frame++
		v.observe(o, v.at(o.Record.Frame))
	}
}

func TestLatencyIsShownInMillisecondsAsMedianAnd99thPercentile(t *testing.T) {
	v := newView(Config{Devices: 1, Antennas: 2})
	for number := range int64(201) {
		o := okFrame(number)
		o.Latency = time.Duration(200-number) * time.Second / 4
		v.observe(o, v.at(number))
	}
	expect(t, "latency", v.snapshot(question{after: 0, device: strongestDevice}, v.at(201)).LatencyMS, [2]float64{25_000, 49_500})
}
