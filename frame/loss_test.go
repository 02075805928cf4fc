package frame_test

import (
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// lostFrames lists them one by one, and insists that the blocks count every frame once.
func lostFrames(t *testing.T, all []frame.Block, offset, period int64) (lost []int64) {
	t.Helper()
	next := int64(0)
	for _, b := range all {
		if b.Frame != next || b.Frames < 1 || b.Sample != offset+period*next {
			t.Fatalf("%d frames from %d, at sample %d, where frame %d is due", b.Frames, b.Frame, b.Sample, next)
		}
		for ; next < b.Frame+b.Frames; next++ {
			if b.Status == frame.Lost {
				lost = append(lost, next)
			}
		}
	}
	return lost
}

func TestAGapLosesExactlyTheFramesThatItTouches(t *testing.T) {
	const rows, offset, period, frames = 4, 20, 50, 6
	// Pulses of 2 samples with a roll-off of 0.5 reach 8 symbols either way, and the last peak is sample 6.
	for sps, needs := range map[int][2]int64{1: {0, 3}, 2: {-16, 6 + 16}} {
		for from := int64(1); from < 60; from++ {
			for to := from + 1; to < 220; to += 3 {
				var want []int64
				for f := range int64(frames) {
					if start := offset + f*period; from <= start+needs[1] && to > start+needs[0] {
						want = append(want, f)
					}
				}
				source := &script{1, []ingest.Run{counting(0, from), counting(to, frames*period)}}
				c := frame.Config{Period: period, Offset: offset, NoisePower: 1, SamplesPerSymbol: sps, Rolloff: 0.5}
				if got := lostFrames(t, blocks(t, source, rows, c), offset, period); !slices.Equal(got, want) {
					t.Fatalf("%d samples per symbol, gap from %d to %d: lost %v, want %v", sps, from, to, got, want)
				}
			}
		}
	}
}

func TestABeaconCountsTheFramesOfALongGap(t *testing.T) {
	const antennas, frames = 4, 30
	beacon := simulate.Beacon(waveform.Waveform{}, 50)
	source, _ := array(simulate.Config{Scene: scene.Scene{Antennas: antennas}, Frames: frames, Guard: 20, Beacon: beacon, BeaconDB: 20})
	period, offset := source.Layout.Period, source.Layout.Pilot
	var samples []complex64
	for run, err := source.Read(t.Context()); err == nil; run, err = source.Read(t.Context()) {
		decoded := make([]complex64, run.Count*antennas)
		kit.Check(t, run.Decode(decoded, 0))
		samples = append(samples, decoded...)
	}
	from, to := 10*period+offset+2, 17*period-5 // from within the pilot of frame 10, to just before the beacon of frame 17
	runs := []ingest.Run{ingest.NewRun(0, antennas, samples[:from*antennas]), ingest.NewRun(int64(to), antennas, samples[to*antennas:])}
	c := frame.Config{Period: int64(period), Offset: int64(offset), Beacon: beacon, NoisePower: 1}
	got := lostFrames(t, blocks(t, &script{antennas, runs}, source.Length, c), c.Offset, c.Period)
	if want := []int64{10, 11, 12, 13, 14, 15, 16}; !slices.Equal(got, want) {
		t.Errorf("lost %v, want %v", got, want)
	}

	c.Kernel = "abacus"
	_, err := frame.New(&script{antennas: antennas}, source.Length, c)
	kit.Refused(t, err, "abacus")
}
