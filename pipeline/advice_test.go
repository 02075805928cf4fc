package pipeline_test

import (
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

func TestLateDevicesGetAdviceOnceUnlessTheyAreAllowedFor(t *testing.T) {
	for maxDelay, want := range map[float64]int{0: 1, 1: 0} {
		source := kit.Must(simulate.New(simulate.Config{
			Scene:  scene.Scene{Length: 24, Devices: 40, Antennas: 8, Active: 3, MinSNR: 5, MaxSNR: 15},
			Pilots: scene.QPSKPilots(24, 40, scene.Random(1, 0)), Frames: 64, SampleRate: 1, NoisePower: 1, Guard: 30,
			Air: simulate.Air{LatestDelay: 1}, Impairments: simulate.Impairments{DC: 3},
		}))
		var lines kit.Buffer
		log := zerolog.New(&lines)
		c := pipeline.Config{Frame: source.Framing(), Detect: detect.Config{Pilots: source.Pilots, Solver: "fast"}, MaxDelay: maxDelay, Logger: &log}
		kit.Must(kit.Must(pipeline.New(source, c)).Run(kit.Context(t)))
		if got := strings.Count(lines.String(), "--max-delay"); got != want {
			t.Errorf("max-delay %v: advised %d times, want %d: %s", maxDelay, got, want, &lines)
		}
	}
}
