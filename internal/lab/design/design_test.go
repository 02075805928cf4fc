package design

import (
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func smallSearch(cell scene.Scene, workers int) *Search {
	signal := simulate.Config{Scene: cell, SampleRate: 48e3, Seed: 3}
	return &Search{Needs: Needs{Signal: signal, MessageBytes: 1, Loss: 0.05, Scheme: modulation.QPSK}, Workers: workers}
}

// The devices are so weak that the pilot's energy decides.
func TestADesignKeepsItsPromiseAndIsNearlyTheShortest(t *testing.T) {
	kit.SkipIfShort(t, "many frames")
	weak := scene.Scene{Devices: 23, Antennas: 29, Activity: 0.09, MinSNR: -10.5, MaxSNR: -9.5}
	s := smallSearch(weak, 1)
	cell := kit.Must(s.Run(t.Context()))
	if again := kit.Must(smallSearch(weak, 3).Run(t.Context())); again.Length != cell.Length || again.Lost != cell.Lost {
		t.Errorf("one worker finds %d symbols that lose %v, and three %d that lose %v", cell.Length, cell.Lost, again.Length, again.Lost)
	}
	for length, isEnough := range map[int]bool{cell.Length: true, cell.Length * 6 / 10: false} {
		fresh := s.cell(length, cell.Scheme)
		kit.Must(s.run(t.Context(), fresh, trial{frames: 500, draw: 99, allowed: 1e9}))
		if (fresh.Lost.Value() <= s.Loss) != isEnough {
			t.Errorf("the design has %d symbols, and %d lose %v", cell.Length, length, fresh.Lost)
		}
	}
}

func TestTheLimitThatBindsIsNamed(t *testing.T) {
	kit.SkipIfShort(t, "long pilots")
	for limit, cell := range map[string]scene.Scene{
		"the SNR":           {Devices: 9, Antennas: 2, Activity: 0.2, MinSNR: -14, MaxSNR: -12},
		"the crowd":         {Devices: 9, Antennas: 1, Activity: 0.9, MinSNR: 25, MaxSNR: 26},
		"frequency offsets": {Devices: 60, Antennas: 16, Activity: 0.2, MinSNR: 5, MaxSNR: 10, MaxCFO: 0.49},
	} {
		s := smallSearch(cell, 1)
		s.Frames = 60
		if _, err := s.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "The limit is "+limit) {
			t.Errorf("%s: %v", limit, err)
		}
	}
}
