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
