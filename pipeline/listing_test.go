package pipeline

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
)

func TestLongListsOfDevicesShortenTheQueue(t *testing.T) {
	p := &Pipeline{rows: 16, config: Config{Workers: 8}}
	p.info.Antennas, p.solving.Pilots = 128, mat.NewCDense(16, 100_000, nil)
	// Every device's channel takes 102 MB a frame.
	for rule, want := range map[detect.Rule]int{detect.TopK(10): 8 * framesPerWorker, detect.Threshold(0): 2, detect.Threshold(1e-9): 2} {
		if p.solving.Rule = rule; p.queueDepth() != want {
			t.Errorf("%v: %d frames, want %d", rule, p.queueDepth(), want)
		}
	}
}
