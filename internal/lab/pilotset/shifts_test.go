package pilotset_test

import (
	"math"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/pilotset"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

func TestShiftsAreFoundOnlyWithinTheSearch(t *testing.T) {
	pilots := scene.QPSKPilots(40, 90, scene.Random(1, 0))
	find := func(c waveform.Cell) *pilotset.Shift { return pilotset.FindShift(pilots, c, pilotset.ThoroughSearch) }
	if s := find(waveform.Cell{MaxDelay: 4, MaxCFO: 0.02}); s != nil {
		t.Errorf("random pilots: %v", s)
	}
	for i := range 40 {
		pilots.Set((i+3)%40, 71, 2i*pilots.At(i, 80))
		pilots.Set(i, 5, pilots.At(i, 9)*[...]complex128{1, 1i, -1, -1i}[i/10]) // a cycle, in four steps
	}
	if s := find(waveform.Cell{MaxDelay: 4}); s == nil || s.Device != 80 || s.Other != 71 || s.Delay != 3 || math.Abs(s.Coherence-37.0/40) > 0.01 {
		t.Errorf("a delay of 3 symbols: %v", s)
	}
	if s := find(waveform.Cell{MaxCFO: 0.5 / 40}); s == nil || s.Device+s.Other != 14 || math.Abs(s.Cycles) != 1 {
		t.Errorf("an offset of a cycle: %v", s)
	}
	if s := find(waveform.Cell{MaxDelay: 2, MaxCFO: 0.2 / 40}); s != nil {
		t.Errorf("a narrower search: %v", s)
	}
}
