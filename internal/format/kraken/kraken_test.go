package kraken

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

type frame = kit.KrakenFrame

func TestFramesArePlacedByTheirCounters(t *testing.T) {
	const empty, calibration = 1, 3
	at := func(block, count uint32) frame { return frame{Block: block, Frame: count} }
	for name, c := range map[string]struct {
		frames []frame // of 120 samples, which take 120 ms
		want   string  // each one's index; - is left out, and ! a restart
	}{
		"missed":             {[]frame{at(3, 0), at(7, 1), at(19, 4)}, "0 120 480"},
		"missed from first":  {[]frame{at(3, 0), at(11, 2), at(15, 3)}, "0 240 360"},
		"counters that wrap": {[]frame{at(math.MaxUint32-1, math.MaxUint32), at(2, 0)}, "0 120"},
		"dropped uncounted":  {[]frame{at(3, 0), at(7, 1), at(15, 2)}, "0 120 360"},
		"dropped, of one block": {
			[]frame{at(0, 0), {Block: 1, Frame: 1, Milliseconds: 120}, {Block: 3, Frame: 2, Milliseconds: 362}}, "0 120 360",
		},
		"a block and a half": {
			[]frame{at(0, 0), {Block: 1, Frame: 1, Milliseconds: 120}, {Block: 3, Frame: 2, Milliseconds: 242}, at(6, 4)}, "0 120 240 480",
		},
		"calibration": {
			[]frame{at(3, 0), at(7, 1), {Type: empty, Block: 8, Frame: 2}, {Type: calibration, Block: 9, Frame: 3}, at(14, 5)}, "0 120 - - 330",
		},
		"calibration of unknown length": {[]frame{at(2, 0), at(4, 1), at(7, 2), at(14, 7), at(16, 8)}, "0 120 240 360! 480"},
		"out of sync": {
			[]frame{{IsOutOfSync: true}, at(4, 1), {Block: 8, Frame: 2, IsOutOfSync: true}, at(12, 3)}, "- 0 - 240",
		},
		"started again": {[]frame{at(40, 9), {Block: 3, IsOutOfSync: true}, at(7, 1), at(11, 2)}, "0 - 240! 360"},
	} {
		var timeline Timeline
		var got []string
		for _, f := range c.frames {
			place, isUsed, err := timeline.Add(kit.Must(Parse(f.With(make([]complex64, 120)))))
			kit.Check(t, err)
			word := fmt.Sprint(place.Index)
			if !isUsed {
				word = "-"
			} else if place.Restart {
				word += "!"
			}
			got = append(got, word)
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: %v, want %s", name, got, c.want)
		}
	}
}

func TestAHeaderTellsTheArray(t *testing.T) {
	plane := make([]complex64, 250)
	data := frame{Milliseconds: 5000}.With(plane, plane, plane)
	h := kit.Must(Parse(data))
	var timeline Timeline
	place, _, _ := timeline.Add(h)
	if h.Antennas != 3 || h.SampleRate != 1000 || h.Frequency != 416e6 || h.PayloadBytes() != 6000 || place.Time.UnixMilli() != 4750 {
		t.Errorf("%+v at %v", h, place)
	}
	_, _, err := timeline.Add(kit.Must(Parse(frame{Frame: 1}.With(plane))))
	kit.Refused(t, err, "changes from 3 antennas")
	data[100] = 8
	_, err = Parse(data)
	kit.Refused(t, err, "values of 8 bits")
}

func FuzzFrames(f *testing.F) {
	plane := []complex64{1, 2i}
	f.Add(frame{}.With(plane), frame{Block: 4, Frame: 1}.With(plane), frame{Block: 14, Frame: 5}.With(plane))
	f.Fuzz(func(t *testing.T, a, b, c []byte) {
		client := Client{Connection: struct {
			io.Reader
			io.Writer
		}{io.MultiReader(bytes.NewReader(a), bytes.NewReader(b), bytes.NewReader(c)), io.Discard}}
		var timeline Timeline
		var end int64
		for data, err := client.Download(); err == nil; data, err = client.Download() {
			h := kit.Must(Parse(data))
			if place, isUsed, _ := timeline.Add(h); isUsed && place.Index < end {
				t.Fatalf("a frame at %d overlaps one that ends at %d", place.Index, end)
			} else if isUsed {
				end = place.Index + int64(h.Length)
			}
		}
	})
}
