package pipeline

import (
	"math/rand/v2"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/publish"
)

// The healthy shares are those of cheap transmitters with echoes. Each report costs a search of the samples.
func TestUnexplainedPowerIsReportedWhenItLastsAndNotWhenItScatters(t *testing.T) {
	const healthyFrames, lateFrames = 5000, 200
	random := rand.New(rand.NewPCG(1, 2))
	var reported []int64
	a := &adviser{onTrouble: func(trouble Trouble) { reported = append(reported, trouble.Frame) }}
	for frame := range int64(healthyFrames + lateFrames) {
		share := 0.06 + 0.18*random.NormFloat64()
		if frame >= healthyFrames {
			share += 0.25
		}
		a.frames++
		a.judgeUnexplained(&job{record: publish.Record{Frame: frame}, unexplained: share})
	}
	if len(reported) == 0 || reported[0] < healthyFrames {
		t.Errorf("trouble began at frame %d, and was reported for frames %v", healthyFrames, reported)
	}
}
