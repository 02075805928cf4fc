package pipeline

import (
	"slices"
	"testing"
)

func TestHintsAreMediansOfEarlierScouts(t *testing.T) {
	var memory noiseMemory
	hints := map[int][]float64{}
	for block := range 1000 {
		scout, hint := memory.next()
		hints[block] = hint.wait()
		if isScout := block < 5 || block%128 == 0; isScout != (scout != nil) {
			t.Fatalf("block %d: scout is %v", block, scout)
		} else if block == 256 {
			scout.report(nil) // as when it is dropped
		} else if isScout {
			scout.report([]float64{float64(block), 1})
		}
	}
	// Scout n counts from block n + 8 at first, then from 2n, and from n + 256 at the latest.
	for block, want := range map[int][]float64{
		7: nil, 8: {0, 1}, 12: {2, 1}, 255: {2, 1}, 256: nil, 257: {3, 1}, 513: {3, 1}, 641: {4, 1}, 999: {384, 1},
	} {
		if !slices.Equal(hints[block], want) {
			t.Errorf("block %d has the hint %v, want %v", block, hints[block], want)
		}
	}
}
