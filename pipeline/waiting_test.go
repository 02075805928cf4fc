package pipeline

import (
	"testing"
	"time"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestOnlyALiveFrameIsHurriedAndThenDropped(t *testing.T) {
	for _, c := range []struct {
		waited                       time.Duration
		isLive, isHurried, isDropped bool
	}{
		{waited: 4 * time.Hour, isLive: true},
		{waited: 6 * time.Hour, isLive: true, isHurried: true},
		{waited: 11 * time.Hour, isLive: true, isDropped: true},
		{waited: 11 * time.Hour},
	} {
		source := kit.Must(simulate.New(simulate.Config{
			Scene:  scene.Scene{Length: 12, Devices: 40, Antennas: 5, Active: 3, MaxSNR: 10},
			Pilots: scene.QPSKPilots(12, 40, scene.Random(1, 0)), SampleRate: 1, NoisePower: 1,
		}))
		p := kit.Must(New(source, Config{Detect: detect.Config{Pilots: source.Pilots}, MaxLatency: 10 * time.Hour}))
		p.info.Live = c.isLive
		j := &job{queued: time.Now().Add(-c.waited), done: make(chan struct{}, 1)}
		kit.Check(t, p.framer.Next(t.Context(), &j.block))
		(&worker{Pipeline: p}).solve(t.Context(), j)
		if j.err != nil || j.solution.Hurried != c.isHurried || (j.block.Status == frame.Dropped) != c.isDropped {
			t.Errorf("%+v: %s, hurried %v, %v", c, j.block.Status, j.solution.Hurried, j.err)
		}
	}
}
