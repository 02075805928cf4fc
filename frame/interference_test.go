package frame_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// Each frame of a room is a pilot, and then a noise window.
const (
	roomRows, roomWindow = 32, 64
	roomPeriod           = roomRows + roomWindow
)

// room is a stream that a test composes from equations. It starts as noise of power 1.
type room struct {
	antennas int
	samples  []complex64
	random   *rand.Rand
}

func newRoom(antennas, frames int, seed uint64) *room {
	r := &room{antennas: antennas, samples: make([]complex64, frames*roomPeriod*antennas), random: scene.Random(seed, 0)}
	for i := range r.samples {
		r.samples[i] = complex64(r.gaussian(1))
	}
	return r
}

func (r *room) gaussian(power float64) complex128 {
	return cmplx.Rect(math.Sqrt(power*r.random.ExpFloat64()), 2*math.Pi*r.random.Float64())
}

// place draws a channel whose mean power per antenna is exactly the given one.
func (r *room) place(power float64) []complex128 {
	channel, total := make([]complex128, r.antennas), 0.0
	for m := range channel {
		channel[m] = r.gaussian(1)
		total += real(channel[m] * cmplx.Conj(channel[m]))
	}
	for m := range channel {
		channel[m] *= complex(math.Sqrt(power*float64(r.antennas)/total), 0)
	}
	return channel
}

// send adds a white signal from one sample to another. Each of the paths is one sample later than the one before.
func (r *room) send(from, to int, paths ...[]complex128) {
	for i := from; i < to-len(paths)+1; i++ {
		symbol := r.gaussian(1)
		for late, channel := range paths {
			for m, gain := range channel {
				r.samples[(i+late)*r.antennas+m] += complex64(symbol * gain)
			}
		}
	}
}

func (r *room) addTone(channel []complex128) {
	for at := range r.samples {
		r.samples[at] += complex64(channel[at%r.antennas] * cmplx.Rect(1, 0.7*float64(at/r.antennas)))
	}
}

// addDevices puts three signals of 10 dB into each pilot, each from a new place.
func (r *room) addDevices() *room {
	for start := 0; start*r.antennas < len(r.samples); start += roomPeriod {
		for range 3 {
			r.send(start, start+roomRows, r.place(10))
		}
	}
	return r
}

func (r *room) blocks(t *testing.T, hasWindow bool) []frame.Block {
	c := frame.Config{Period: roomPeriod, Pilots: scene.QPSKPilots(roomRows, 10, scene.Random(1, 0))}
	if hasWindow {
		c.NoiseStart, c.NoiseLength = roomRows, roomWindow
	}
	return blocks(t, &script{r.antennas, []ingest.Run{ingest.NewRun(0, r.antennas, r.samples)}}, roomRows, c)
}

func meanPower(samples []complex64) (mean float64) {
	for _, x := range samples {
		mean += float64(real(x)*real(x)+imag(x)*imag(x)) / float64(len(samples))
	}
	return mean
}

func isNear(got, want, factor float64) bool { return got < want*factor && want < got*factor }

func TestAnInterfererIsFollowedAsItComesMovesAndGoes(t *testing.T) {
	const comes, moves, goes, frames, power = 40, 60, 80, 100, 1000
	for _, antennas := range []int{8, 16, 130} {
		r := newRoom(antennas, frames, 1)
		r.send(comes*roomPeriod, moves*roomPeriod, r.place(power))
		r.send(moves*roomPeriod, goes*roomPeriod, r.place(power))
		all := r.blocks(t, true)
		for _, b := range all[5:] {
			isOn := b.Frame >= comes && b.Frame < goes
			if isOn && !isNear(b.Interference.Power, power, 1.7) || !isOn && b.Interference.Power != 0 {
				t.Errorf("%d antennas, frame %d: interference of %.3g", antennas, b.Frame, b.Interference.Power)
			}
			b.Interference.Suppress(b.Samples)
			if left := meanPower(b.Samples); !isNear(left, 1, 1.6) || slices.Max(b.Noise) > 1.5 || slices.Min(b.Noise) < 0.65 {
				t.Errorf("%d antennas, frame %d: a power of %.2f is left, and the noise is %.2f", antennas, b.Frame, left, b.Noise)
			}
		}
		if before, after := all[comes-1].Interference.Directions(), all[frames-1].Interference.Directions(); before+after > 0 {
			t.Errorf("%d antennas: %d directions before it came, and %d after it went", antennas, before, after)
		}
	}
}

func TestAnInterfererUnderTheNoiseIsFoundOverSeveralWindows(t *testing.T) {
	r := newRoom(16, 80, 1)
	r.send(30*roomPeriod, 80*roomPeriod, r.place(0.08))
	if last := r.blocks(t, true)[79]; last.Interference.Directions() != 1 {
		t.Errorf("%d directions", last.Interference.Directions())
	}
}

func TestAToneIsBroughtUnderTheNoise(t *testing.T) {
	const antennas, frames = 16, 20
	r := newRoom(antennas, frames, 1)
	channel := r.place(30)
	r.addTone(channel)
	var instant []complex64
	for _, gain := range channel {
		instant = append(instant, complex64(gain))
	}
	r.blocks(t, true)[frames-1].Interference.Suppress(instant)
	// Mere whitening would leave it as strong as the noise of one antenna.
	if left := antennas * meanPower(instant); left > 0.4 {
		t.Errorf("a power of %.2f is left", left)
	}
}

func TestASmallArrayKeepsItsNoiseLevelsUnderANull(t *testing.T) {
	for seed := range uint64(20) {
		r := newRoom(4+4*int(seed%2), 30, seed)
		r.send(0, 30*roomPeriod, r.place(30))
		if noise := r.blocks(t, true)[29].Noise; slices.Max(noise) > 2 || slices.Min(noise) < 0.5 {
			t.Errorf("seed %d: the noise is %.2f, and not 1", seed, noise)
		}
	}
}

func TestImpulsesAreErasedAndNothingElse(t *testing.T) {
	const antennas, frames, hit = 8, 20, 7
	r := newRoom(antennas, frames, 1)
	for start := 0; start < frames*roomPeriod; start += roomPeriod {
		for _, at := range []int{start + hit, start + roomRows + hit} {
			r.send(at, at+1, r.place(1e6))
		}
	}
	for _, hasWindow := range []bool{true, false} {
		for _, b := range r.blocks(t, hasWindow)[5:] {
			for row := range roomRows {
				got := b.Samples[row*antennas:][:antennas]
				change := slices.Clone(r.samples[(int(b.Sample)+row)*antennas:][:antennas])
				for m := range change {
					change[m] -= got[m]
				}
				if row == hit && meanPower(got) > 0.2 || row != hit && meanPower(change) > 0.02 {
					t.Fatalf("frame %d, row %d: %v", b.Frame, row, got)
				}
			}
			if hasWindow && slices.Max(b.Noise) > 1.3 {
				t.Fatalf("frame %d: the noise is %.2f, and not 1", b.Frame, b.Noise)
			}
		}
	}
}

func TestAGapInTheNoiseWindowTeachesNothing(t *testing.T) {
	const antennas = 4
	r := newRoom(antennas, 4, 1)
	var runs []ingest.Run
	// The windows of frames 0 and 2 each lack ten samples.
	for _, span := range [][2]int{{0, 50}, {60, 2*roomPeriod + 50}, {2*roomPeriod + 60, 4 * roomPeriod}} {
		runs = append(runs, ingest.NewRun(int64(span[0]), antennas, r.samples[span[0]*antennas:span[1]*antennas]))
	}
	all := blocks(t, &script{antennas, runs}, roomRows, frame.Config{Period: roomPeriod, NoiseStart: roomRows, NoiseLength: roomWindow})
	var noises []string
	for _, b := range all {
		if b.Status != frame.OK {
			t.Fatalf("frame %d is %s", b.Frame, b.Status)
		}
		noises = append(noises, fmt.Sprint(b.Noise))
	}
	if noises[0] != "[]" || noises[1] == "[]" || noises[2] != noises[1] || noises[3] == noises[2] {
		t.Errorf("the frames' noise is %v", noises)
	}
}
