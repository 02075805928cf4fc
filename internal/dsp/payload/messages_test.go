package payload

import (
	"math"
	"testing"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func coded(change func(*air)) *air {
	return usual(func(a *air) {
		a.code, a.symbols = packet.Conv, 131
		change(a)
	})
}

// crowd is twice as many devices as live antennas, nearly equally strong.
func crowd(a *air) { a.antennas, a.devices, a.lowDB, a.highDB = 7, 12, 7, 13 }

func TestMessagesComeBack(t *testing.T) {
	for name, a := range map[string]*air{
		"qpsk":            coded(func(a *air) { a.lowDB, a.highDB = 0, 10 }),
		"bpsk":            coded(func(a *air) { a.scheme, a.lowDB, a.highDB = modulation.BPSK, -2, 10 }),
		"16qam":           coded(func(a *air) { a.scheme, a.lowDB = modulation.QAM16, 6 }),
		"late 16qam":      coded(func(a *air) { a.scheme, a.lowDB, a.maxDelay = modulation.QAM16, 6, 2 }),
		"uncoded":         coded(func(a *air) { a.code = packet.None }),
		"late uncoded":    coded(func(a *air) { a.code, a.maxDelay = packet.None, 2 }),
		"dc":              coded(func(a *air) { a.dc = 300 }),
		"late dc":         coded(func(a *air) { a.dc, a.maxDelay = 300, 1 }),
		"90 dB":           coded(func(a *air) { a.highDB, a.maxDelay = 90, 1 }),
		"shorter":         coded(func(a *air) { a.early = 53 }),
		"late shorter":    coded(func(a *air) { a.early, a.maxDelay = 53, 2 }),
		"uncoded shorter": coded(func(a *air) { a.early, a.code = 53, packet.None }),
		"wandering":       coded(func(a *air) { a.walk, a.cfo = 0.08, 0.01 }),
		"crowd":           coded(crowd),
		"late crowd":      coded(func(a *air) { crowd(a); a.maxDelay = 2 }),
		"detuned crowd":   coded(func(a *air) { crowd(a); a.cfo, a.drift = 0.01, 0.0005 }),
	} {
		t.Run(name, func(t *testing.T) {
			if s := measure(t, a); s.decoded < 0.98 {
				t.Errorf("%+v", s)
			}
		})
	}
}

func TestADecoderBehindTheSymbolsLosesACrowd(t *testing.T) {
	a := coded(func(a *air) { crowd(a); a.devices = 14 })
	inside := measure(t, a)
	kit.Must(a.receiver())
	a.config.DecodesLast = true
	behind := kit.Must(a.score(kit.Must(New(a.config)), 20))
	if inside.decoded < 0.85 || behind.decoded < 0.05 || behind.decoded > 0.7 {
		t.Errorf("%v are decoded inside the receiver, and %v behind it", inside.decoded, behind.decoded)
	}
}

// At 0 dB the constellation alone leaves doubts, and the code none: the error is the noise over 23 + 131 − 3 symbols.
func TestADecodedChannelIsFittedToTheWholePacket(t *testing.T) {
	s := measure(t, coded(func(a *air) { a.lowDB, a.highDB = -2, -1 }))
	if s.decoded < 0.9 || !isNear(s.channelError, 1.0/151, 1.4) {
		t.Errorf("%+v", s)
	}
}

func TestADecodedDelayAndOffsetAreFittedToTheWholePacket(t *testing.T) {
	a := coded(func(a *air) { a.devices, a.maxDelay, a.delayError, a.cfo, a.drift = 2, 2, 0.06, 0.01, 0.0004 })
	r := kit.Must(a.receiver())
	f, _ := a.draw()
	kit.Check(t, r.Receive(f))
	for id, result := range r.Finish(f) {
		if result.Message == nil || math.Abs(result.Paths[0].Delay-float64(id)) > 0.015 || math.Abs(result.CFO-0.0104) > 5e-5 {
			t.Errorf("device %d: paths %v, and an offset of %v", id, result.Paths, result.CFO)
		}
	}
}

// The pilot's estimate has a deviation of 0.002 cycles a symbol here. Twice that is half a turn over the payload, and the
// loop alone then decodes half of the messages.
func TestAnOffsetThatThePilotMissedIsPulledIn(t *testing.T) {
	for _, drift := range []float64{-0.004, 0.003} {
		s := measure(t, coded(func(a *air) { a.lowDB, a.highDB, a.cfo, a.drift = -3, 0, 0.01, drift }))
		if s.decoded < 0.8 {
			t.Errorf("%v cycles a symbol: %+v", drift, s)
		}
	}
}

func TestALateFrameKeepsTheMessagesOfItsFirstRound(t *testing.T) {
	a := coded(func(a *air) { crowd(a); a.highDB = 25 })
	r := kit.Must(a.receiver())
	f, _ := a.draw()
	kit.Check(t, r.Receive(f))
	whole := r.countDecoded()
	f.Deadline = time.Now().Add(-time.Second)
	kit.Check(t, r.Receive(f))
	if cut := r.countDecoded(); whole != a.devices || cut == 0 || cut == whole || !r.IsLate() {
		t.Errorf("%d are decoded in time, and %d without a deadline", cut, whole)
	}
}

func TestPayloadsThatDoNotKeepToTheirWindow(t *testing.T) {
	for name, a := range map[string]*air{
		"short":      usual(func(a *air) { a.early, a.cfo = 29, 0.01 }),
		"late short": usual(func(a *air) { a.early, a.maxDelay = 29, 2 }),
		"gaussian":   usual(func(a *air) { a.early, a.scheme = 29, modulation.Gaussian }),
		"long":       usual(func(a *air) { a.overrun, a.maxDelay, a.devices, a.weakDB, a.lowDB, a.highDB = 1, 1, 2, 8, 48, 48 }),
		"far longer": usual(func(a *air) { a.overrun, a.maxDelay, a.devices, a.weakDB, a.lowDB, a.highDB = 9, 1, 2, 8, 48, 48 }),
		"wandering":  usual(func(a *air) { a.walk, a.symbols = 0.08, 201 }),
	} {
		t.Run(name, func(t *testing.T) {
			if s := measure(t, a); !(s.wrong < 1e-3 && s.power > 0.9 && s.power < 1.1) {
				t.Errorf("%+v", s)
			}
		})
	}
}

// An echo from another direction turns a device's channel from bin to bin, which one band cannot follow.
func TestAStrongEchoIsEqualized(t *testing.T) {
	s := measure(t, usual(func(a *air) {
		a.hasEcho, a.maxDelay, a.devices, a.highDB, a.scheme = true, 3, 4, 30, modulation.Gaussian
	}))
	if !(math.Abs(s.sinrOffDB) < 2.5) {
		t.Errorf("%+v", s)
	}
}
