package frame_test

import (
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestPinnedFramesWaitForTheClock(t *testing.T) {
	untimed := ingest.NewRun(0, 1, make([]complex64, 50))
	untimed.AwaitedClock = "rx_time"
	timed := counting(50, 70)
	timed.Clock, timed.HasClock = 1007, true

	log := &kit.Buffer{}
	config := frame.Config{Period: 10, Offset: 2, NoisePower: 1, PinToClock: true, Logger: log.Logger()}
	got := blocks(t, &script{1, []ingest.Run{untimed, timed}}, 4, config)
	if len(got) != 2 || got[0].Frame != 0 || got[0].Sample != 55 || got[0].Status != frame.OK || !log.Has("waiting for rx_time") {
		t.Errorf("%+v\n%s", got, log)
	}

	framer := kit.Must(frame.New(&script{1, []ingest.Run{untimed}}, 4, config))
	kit.Refused(t, framer.Next(t.Context(), &frame.Block{}), "ended while waiting for rx_time")
}

func TestPinnedFramesKeepToTheSecondsOfARadioWhoseRateIsAHairOff(t *testing.T) {
	// By this time, such a radio has made 2,490,000 samples more or fewer than 1.92 MS/s would, and one more each 683 s.
	const seconds, period = 1_699_840_000, 1920
	for _, sign := range []int64{1, -1} {
		at := func(index, count, clock int64) ingest.Run {
			run := counting(index, index+count)
			run.SampleRate, run.Clock, run.HasClock = 1.92e6+3.0/2048*float64(sign), clock, true
			return run
		}
		// The surplus passes half a sample 341.3 s on, between the second run and the third.
		start := seconds*1_920_000 + sign*2_490_000 + 340*1_920_000
		runs := []ingest.Run{at(0, 2*period, start), at(1_920_000, 1_920_000, start+1_920_000), at(3_840_000, 2*period, start+3_840_000)}
		got := blocks(t, &script{1, runs}, 4, frame.Config{Period: period, Offset: 7, NoisePower: 1, PinToClock: true})
		first, last := got[0], got[len(got)-1]
		if real(first.Samples[0]) != 7 || last.Frame != 2001 || real(last.Samples[0]) != float32(2001*period+7+sign) {
			t.Errorf("sign %d: the first frame starts with sample %v, and frame %d with %v", sign, first.Samples[0], last.Frame, last.Samples[0])
		}
	}
}
