package frame_test

import (
	"math"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

func TestABadChainIsNamedAndLeftOutUntilItRecovers(t *testing.T) {
	const antennas, bad, breaks, mends, frames = 16, 5, 30, 90, 130
	good := newRoom(antennas, frames, 1).addDevices()
	for _, fault := range []struct {
		condition string
		sample    func(at int) complex64
	}{
		{"noisy", func(at int) complex64 { return good.samples[at] + complex64(good.gaussian(100)) }},
		{"late", func(at int) complex64 { return good.samples[at-antennas] }},
		{"late", func(at int) complex64 { return good.samples[at-5*antennas] }},
		{"early", func(at int) complex64 { return good.samples[at+antennas] }},
		{"mirrored", func(at int) complex64 { return complex(imag(good.samples[at]), real(good.samples[at])) }},
	} {
		broken := &room{antennas: antennas, samples: slices.Clone(good.samples)}
		for i := breaks * roomPeriod; i < mends*roomPeriod; i++ {
			broken.samples[i*antennas+bad] = fault.sample(i*antennas + bad)
		}
		for _, hasWindow := range []bool{true, false} {
			all := broken.blocks(t, hasWindow)
			b := all[mends-1]
			if !slices.Equal(b.Faults, []frame.Fault{{Antenna: bad, Condition: fault.condition}}) || b.Samples[bad] != 0 {
				t.Errorf("%s, window %v: faults %v, and it delivers %v", fault.condition, hasWindow, b.Faults, b.Samples[bad])
			}
			for _, b := range append(all[:breaks], all[frames-1]) {
				if len(b.Faults) > 0 {
					t.Errorf("%s, window %v: frame %d has faults %v", fault.condition, hasWindow, b.Frame, b.Faults)
				}
			}
		}
	}
}

func TestALateChainIsNamedBesideATone(t *testing.T) {
	const antennas, bad, frames = 16, 5, 60
	r := newRoom(antennas, frames, 1).addDevices()
	r.addTone(r.place(1000))
	for at := len(r.samples) - antennas + bad; at > antennas; at -= antennas {
		r.samples[at] = r.samples[at-antennas]
	}
	for _, b := range r.blocks(t, true)[frames/2:] {
		if !slices.Equal(b.Faults, []frame.Fault{{Antenna: bad, Condition: "late"}}) {
			t.Fatalf("frame %d: %v", b.Frame, b.Faults)
		}
	}
}

func TestTheEchoesOfASteadySignalAreNoFault(t *testing.T) {
	const frames = 40
	for _, seed := range []uint64{19, 25, 94} { // of the first hundred, these give an antenna the likeness of a late one
		r := newRoom(16, frames, seed)
		r.send(0, frames*roomPeriod, r.place(30), r.place(30), r.place(30), r.place(30))
		if faults := r.blocks(t, true)[frames-1].Faults; len(faults) > 0 {
			t.Errorf("seed %d: %v", seed, faults)
		}
	}
}

func TestAFrameOfDeadAntennasIsInvalid(t *testing.T) {
	for _, c := range []frame.Config{{}, {NoisePower: 1}, {Period: 32, NoiseStart: 16, NoiseLength: 16}} {
		b := blocks(t, &script{4, []ingest.Run{ingest.NewRun(0, 4, make([]complex64, 4*32))}}, 16, c)[0]
		if b.Status != frame.Invalid || b.Reason != frame.ReasonNoAntenna {
			t.Errorf("%+v: %s, %q", c, b.Status, b.Reason)
		}
	}
}

func TestClippingIsToldFromCoarseSteps(t *testing.T) {
	const antennas, frames = 4, 40
	noise := newRoom(antennas, frames, 1).samples
	for _, c := range []struct {
		name       string
		rms, step  float64 // in steps of a 12-bit converter, and of an int16
		isClipping bool
	}{
		{"12 bits at the low end", 3000, 1, true},
		{"12 bits at the high end", 3000, 16, true},
		{"well within 12 bits", 400, 1, false},
		{"one step", 1, 1, false},
		{"a few steps", 3, 16, false},
	} {
		convert := func(part float32) float32 {
			return float32(min(max(math.Round(c.rms*float64(part)), -2048), 2047) * c.step / 32768)
		}
		var samples []complex64
		for _, x := range noise {
			samples = append(samples, complex(convert(real(x)), convert(imag(x))))
		}
		data, _ := sample.Format{Kind: 'i', Bits: 16}.Append(nil, samples)
		run := ingest.Run{Count: frames * roomPeriod, Planes: []ingest.Plane{{Format: "ci16_le", Antennas: antennas, Data: data}}}
		var want []frame.Fault
		for m := 0; c.isClipping && m < antennas; m++ {
			want = append(want, frame.Fault{Antenna: m, Condition: "clipping"})
		}
		for _, b := range blocks(t, &script{antennas, []ingest.Run{run}}, roomRows, frame.Config{}) {
			if b.Status != frame.OK || !slices.Equal(b.Faults, want) {
				t.Fatalf("%s: frame %d is %s, with faults %v", c.name, b.Frame, b.Status, b.Faults)
			}
		}
	}
}

func TestAPayloadLosesItsOffsetsAndItsFaultyAntennas(t *testing.T) {
	const antennas, stuck, frames, half = 5, 3, 20, roomWindow / 2
	r := newRoom(antennas, frames, 1)
	for i, x := range r.samples {
		if r.samples[i] = 0.01*x + 0.2i; i%antennas == stuck && i/antennas%roomPeriod < roomRows {
			r.samples[i] = 0.5
		}
	}
	c := frame.Config{Period: roomPeriod, PayloadStart: roomRows, PayloadSymbols: half, NoiseStart: roomRows + half, NoiseLength: half}
	b := blocks(t, &script{antennas, []ingest.Run{ingest.NewRun(0, antennas, r.samples)}}, roomRows, c)[frames-1]
	if power := meanPower(b.Payload); b.Payload[stuck] != 0 || !isNear(power, 0.8e-4, 1.3) {
		t.Errorf("the stuck antenna delivers %v, and the payload has the power %.3g", b.Payload[stuck], power)
	}
}
