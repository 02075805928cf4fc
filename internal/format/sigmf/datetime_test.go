package sigmf

import "testing"

// The second capture starts 1.5 s after the first, with only 1000 samples at 1 kS/s stored between them.
func TestADatetimeCountsFromTheFirstCapturesFraction(t *testing.T) {
	placed, disagreements := PlaceByDatetime([]Segment{
		{Capture: Capture{Datetime: "2025-03-01T10:00:00.750000Z"}},
		{Capture: Capture{Datetime: "2025-03-01T10:00:02.250000Z"}, Index: 1000},
	}, 1000)
	if placed[1].Index != 1500 || len(disagreements) != 1 || disagreements[0].Ahead != 500 {
		t.Errorf("placed at %d, with %+v", placed[1].Index, disagreements)
	}
}
