package monitor

import (
	"fmt"
	"testing"
	"time"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

func (v *view) conditionAt(ms int64) string {
	c := v.snapshot(question{}, v.at(ms)).Condition
	return c.Name + " " + c.Reason
}

func TestTheConditionSaysWhyThereAreNoCurrentResults(t *testing.T) {
	feed := map[string]uint64{"received": 0}
	v := newView(Config{Devices: 1, Antennas: 2, NeedsLock: true, FeedCounts: func() map[string]uint64 { return feed }})
	bad := func(ms int64, status frame.Status, reason string) {
		v.observe(&pipeline.Observation{Record: &publish.Record{Frames: 1, Status: status, Reason: reason}}, v.at(ms))
	}
	expect(t, "no samples", v.conditionAt(0), "waiting ")
	feed["received"]++
	expect(t, "samples", v.conditionAt(0), "searching no lock yet")
	expect(t, "no more samples", v.conditionAt(6000), "waiting ")
	v.observe(okFrame(0), v.at(0))
	bad(900, frame.Lost, "samples missing")
	expect(t, "one lost frame", v.conditionAt(900)+v.sync(), "live locked")
	bad(1100, frame.Invalid, frame.ReasonNoAntenna)
	expect(t, "zeros", v.conditionAt(1100), "failing invalid (no antenna works)")
	bad(1200, frame.Lost, "no beacon lock")
	expect(t, "no beacon", v.conditionAt(3100), "searching no beacon lock")
	expect(t, "silence", v.conditionAt(3300), "stalled ")
}

func TestAStallIsJudgedByTheFeedsOwnPace(t *testing.T) {
	steady := []int64{0, 4000, 4500, 5000, 5500, 6000, 6500}
	for name, c := range map[string]struct {
		period     time.Duration
		recordsMS  []int64
		patienceMS int64
	}{
		"a long frame":           {3 * time.Second, []int64{0}, 6000},
		"a frame in 3 s":         {0, []int64{0, 3000}, 6000},
		"bursts in each minute":  {0, []int64{0, 1, 60_001, 60_002, 120_002, 120_003}, 120_000},
		"one frame after a rest": {0, []int64{0, 3_600_000}, 10_000},
		"steady after an outage": {0, steady, 2000},
	} {
		v := newView(Config{Devices: 1, Antennas: 2, Period: c.period})
		for _, ms := range c.recordsMS {
			v.observe(okFrame(ms), v.at(ms))
		}
		end := c.recordsMS[len(c.recordsMS)-1] + c.patienceMS
		expect(t, name, v.conditionAt(end)+v.conditionAt(end+1), "live stalled ")
	}
}

func TestAPauseKeepsEachDevicesLastDetectionAndMessage(t *testing.T) {
	v := newView(Config{Devices: 5, Antennas: 2, HasCode: true})
	channel, text := publish.Channel{1, 2}, publish.Message("hi") // reused, as the pipeline reuses its own
	v.observe(okFrame(0, publish.Device{ID: 3, Channel: channel, Message: text}), v.at(0))
	channel[0], text[0] = 7, 'o'
	v.observe(okFrame(1, publish.Device{ID: 3, Channel: channel}), v.at(100))
	pause := v.snapshot(question{pause: newPause}, v.at(150)).Pause
	channel[0] = 9
	v.observe(okFrame(2, publish.Device{ID: 3, Channel: channel, Message: publish.Message{}}), v.at(200))

	describe := func(pause int) string {
		c := v.snapshot(question{device: 3, pause: pause}, v.at(1000)).Chosen
		decoded := *v.deviceRows(pause, v.at(1000))[0].Decoded
		return fmt.Sprintf("%d %d %v %q %d %.2f", c.Frame, c.AgeMS, c.Gains[0], string(c.Message.Bytes), c.Message.AgeMS, decoded)
	}
	expect(t, "paused", describe(pause), `1 900 (7+0i) "hi" 1000 0.50`)
	expect(t, "live", describe(noPause), `2 800 (9+0i) "" 800 0.67`)
	expect(t, "newest message", v.snapshot(question{}, v.at(1000)).Messages[0].Frame, 2)
	expect(t, "no such device", v.snapshot(question{device: 5}, v.at(1000)).Chosen, nil)

	for range 2 * maxPauses {
		v.snapshot(question{pause: newPause}, v.at(1000))
		expect(t, "a pause in use", v.snapshot(question{pause: pause}, v.at(1000)).Pause, pause)
	}
	gone := v.snapshot(question{device: 3, pause: pause + 1}, v.at(1000))
	expect(t, "a forgotten pause", gone.Pause == noPause && gone.Chosen == nil, true)
}

func TestATroubleInOneFrameStaysListed(t *testing.T) {
	v := newView(Config{Devices: 1, Antennas: 2})
	for number := range int64(7) {
		o := okFrame(number)
		o.Record.Faults = []frame.Fault{{Antenna: 1, Condition: "dead"}}
		if number == 1 {
			o.Record.Doubts = []string{"overloaded"}
		}
		v.observe(o, v.at(1000*number))
		if listed := v.snapshot(question{}, v.at(1000*number)).Troubles; number > 0 {
			expect(t, "doubt", fmt.Sprint(listed[0].troubleKind, listed[0].Frames, listed[0].IsCurrent), fmt.Sprint("{-1 overloaded} 1 ", number < 6))
			expect(t, "fault", fmt.Sprint(listed[1].troubleKind, listed[1].Frames, listed[1].IsCurrent), fmt.Sprint("{1 dead} ", number+1, " true"))
		}
	}
}
