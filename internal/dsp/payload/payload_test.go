package payload

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// usual is three QPSK devices on the six live antennas of seven, with a change.
func usual(change func(*air)) *air {
	a := &air{antennas: 7, devices: 3, symbols: 57, lowDB: 10, highDB: 20, scheme: modulation.QPSK}
	change(a)
	return a
}

func measure(t *testing.T, a *air) score {
	t.Helper()
	s := kit.Must(a.score(kit.Must(a.receiver()), 20))
	t.Logf("%+.3v", s)
	return s
}

func isNear(value, wanted, factor float64) bool {
	return value > wanted/factor && value < wanted*factor
}

// With right decisions, a channel is fitted to n = 23 + 57 known symbols, and its error is the noise over n − K. Its
// common phase, which is one of 12 real dimensions, is followed in the payload and so known from the pilot alone.
func TestChannelsHaveTheirPowerAndError(t *testing.T) {
	const fitted, withPhase = 1.0 / 77, (11.0/77 + 1.0/20) / 12
	for name, a := range map[string]*air{
		"qpsk":    usual(func(*air) {}),
		"16qam":   usual(func(a *air) { a.scheme, a.lowDB = modulation.QAM16, 17 }),
		"dc":      usual(func(a *air) { a.dc = 300 }),
		"late":    usual(func(a *air) { a.maxDelay = 2 }),
		"late dc": usual(func(a *air) { a.maxDelay, a.dc = 2, 300 }),
		"70 dB":   usual(func(a *air) { a.highDB = 70 }),
	} {
		t.Run(name, func(t *testing.T) {
			s := measure(t, a)
			if s.channels < 0.9 || !isNear(s.power, 1, 1.03) || !isNear(s.channelError/s.variance, fitted, 1.1) ||
				!isNear(s.channelError, withPhase, 1.2) {
				t.Errorf("%+v", s)
			}
		})
	}
}

func TestSymbolsAreReadAndTheirSINRIsTrue(t *testing.T) {
	for name, a := range map[string]*air{
		"bpsk":            usual(func(a *air) { a.scheme = modulation.BPSK }),
		"16qam":           usual(func(a *air) { a.scheme, a.lowDB = modulation.QAM16, 17 }),
		"gaussian":        usual(func(a *air) { a.scheme = modulation.Gaussian }),
		"late gaussian":   usual(func(a *air) { a.scheme, a.maxDelay = modulation.Gaussian, 1 }),
		"dc":              usual(func(a *air) { a.dc = 300 }),
		"late dc":         usual(func(a *air) { a.maxDelay, a.dc = 2, 300 }),
		"announced":       usual(func(a *air) { a.announced = 1000 }),
		"late announced":  usual(func(a *air) { a.announced, a.maxDelay = 1000, 2 }),
		"unannounced":     usual(func(a *air) { a.unannounced = 100 }),
		"burst":           usual(func(a *air) { a.burst, a.antennas = 100, 13 }),
		"late burst":      usual(func(a *air) { a.burst, a.antennas, a.maxDelay = 100, 13, 1 }),
		"wrong delay":     usual(func(a *air) { a.maxDelay, a.delayError, a.scheme, a.lowDB = 1, 0.15, modulation.QAM16, 17 }),
		"offset":          usual(func(a *air) { a.cfo = 0.01 }),
		"drift":           usual(func(a *air) { a.drift, a.symbols = 0.002, 201 }),
		"fast drift":      usual(func(a *air) { a.drift = 0.005 }),
		"busy 16qam":      usual(func(a *air) { a.antennas, a.devices, a.lowDB, a.highDB, a.scheme = 13, 9, 12, 13, modulation.QAM16 }),
		"crowded":         usual(func(a *air) { a.antennas, a.devices, a.lowDB, a.highDB = 17, 16, 3, 6 }),
		"chirp":           usual(func(a *air) { a.chirp, a.symbols, a.devices, a.lowDB, a.highDB = 4e-6, 1501, 1, 6, 8 }),
		"phase noise":     usual(func(a *air) { a.walk, a.symbols = 0.03, 301 }),
		"full":            usual(func(a *air) { a.devices = 6 }),
		"overloaded":      usual(func(a *air) { a.antennas, a.devices, a.lowDB, a.highDB = 9, 11, 17, 25 }),
		"late overloaded": usual(func(a *air) { a.antennas, a.devices, a.lowDB, a.highDB, a.maxDelay = 5, 5, 20, 25, 2 }),
	} {
		t.Run(name, func(t *testing.T) {
			if s := measure(t, a); !(s.wrong < 2e-3 && math.Abs(s.sinrOffDB) < 1) {
				t.Errorf("%+v", s)
			}
		})
	}
}

// The pilot shows nothing of a beam that the devices fill, so only the detector's word can tell of it.
func TestAnAnnouncedBeamIsTurnedDownWhereThePilotHidesIt(t *testing.T) {
	for _, maxDelay := range []int{0, 1} {
		a := usual(func(a *air) { a.antennas, a.devices, a.announced, a.maxDelay = 31, 23, 1000, maxDelay })
		if s := measure(t, a); !(s.wrong < 0.01) {
			t.Errorf("delays of %d: %+v", maxDelay, s)
		}
	}
}

// One of six directions is hidden, and with it a sixth of each channel.
func TestAChannelBehindInterferenceKeepsItsPowerAndOwnsUpToItsError(t *testing.T) {
	s := measure(t, usual(func(a *air) { a.announced = 1e5 }))
	if !isNear(s.power, 1, 1.2) || !isNear(s.variance, 1, 2) {
		t.Errorf("%+v", s)
	}
}

func TestAMuteDeviceHasNoSINRAndItsPilotsChannel(t *testing.T) {
	a := usual(func(a *air) { a.isMute = true })
	r := kit.Must(a.receiver())
	if s := kit.Must(a.score(r, 20)); !isNear(s.channelError, 1.0/(pilotLength-3), 1.3) {
		t.Errorf("%+v", s)
	}
	if slices.ContainsFunc(r.results, func(r Result) bool { return r.SINR != LeastSINR }) {
		t.Errorf("%+v", r.results)
	}
}

// The power of so few symbols in so much noise says nothing, so they must not be taken for silence.
func TestAWeakDeviceIsNotMute(t *testing.T) {
	s := measure(t, usual(func(a *air) { a.lowDB, a.highDB, a.antennas, a.symbols = -14, -12, 13, 17 }))
	if !(math.Abs(s.sinrOffDB) < 2) {
		t.Errorf("%+v", s)
	}
}

// At -11 dB on 12 antennas, QPSK with a known phase would have 0.34 of its symbols wrong, if the channels were known too.
func TestAWeakDevicesPhaseIsLeftAlone(t *testing.T) {
	if s := measure(t, usual(func(a *air) { a.lowDB, a.highDB, a.antennas, a.symbols = -12, -10, 13, 1501 })); s.wrong > 0.41 {
		t.Errorf("%+v", s)
	}
}

func TestChannelsThatContradictThePilotAreNotReported(t *testing.T) {
	a := usual(func(a *air) { a.scheme = modulation.QAM16 })
	r := kit.Must(a.receiver())
	f, _ := a.draw()
	other, _ := a.draw()
	f.Payload = other.Payload
	kit.Check(t, r.Receive(f))
	if r.Remainder(f, usualNoise) != nil || r.Finish(f)[0].Channel != nil {
		t.Error("a payload through other channels has replaced the pilot's")
	}
}

func TestTheRemainderHoldsOnlyNoise(t *testing.T) {
	a := usual(func(a *air) { a.antennas, a.dc = 13, 300 })
	r := kit.Must(a.receiver())
	f, _ := a.draw()
	kit.Check(t, r.Receive(f))
	left := r.Remainder(f, usualNoise)
	if level := energy(left) / (pilotLength * 12); !isNear(level, usualNoise, 1.25) || left[deadAntenna] != 0 || !r.IsSure(2) {
		t.Errorf("a remainder of power %v, with %v on the dead antenna", level, left[deadAntenna])
	}
}

func TestADeviceThatIsListedLateIsHeardAsWell(t *testing.T) {
	a := usual(func(a *air) { a.antennas, a.lowDB, a.highDB = 13, -5, -5 })
	r := kit.Must(a.receiver())
	var late, atOnce score
	newlySure := 0
	for range 20 {
		f, senders := a.draw()
		all := f.Devices
		f.Devices = all[1:]
		kit.Check(t, r.Receive(f))
		if r.Remainder(f, usualNoise) == nil || len(r.samples.colour.Beams) > 0 { // loud enough to pass for interference
			continue
		}
		f.Devices = all
		newlySure += kit.Must(r.Relist(f))
		late.addSymbols(a.scheme, &r.Finish(f)[0], senders[0].symbols)
		kit.Check(t, r.Receive(f))
		atOnce.addSymbols(a.scheme, &r.Finish(f)[0], senders[0].symbols)
	}
	if newlySure < 12 || late.wrong > 1.2*atOnce.wrong {
		t.Errorf("%d newly sure, with %v wrong, and %v if listed at once", newlySure, late.wrong, atOnce.wrong)
	}
}

func TestFramesWithoutSymbols(t *testing.T) {
	a := usual(func(*air) {})
	r := kit.Must(a.receiver())
	f, _ := a.draw()
	f.Devices[1].SNR = 0
	kit.Check(t, r.Receive(f))
	if results := r.Finish(f); results[1].Symbols != nil || results[1].SINR != LeastSINR || len(results[2].Symbols) != a.symbols {
		t.Errorf("a device without power gives %+v", results)
	}
	f.Noise = make([]float64, a.antennas)
	kit.Check(t, r.Receive(f))
	if results := r.Finish(f); len(results) != 3 || results[0].Symbols != nil || r.Remainder(f, 1) != nil {
		t.Errorf("dead antennas give %+v", results)
	}
	f.Devices = make([]Device, maxValues/a.symbols+1)
	if err := r.Receive(f); !errors.Is(err, ErrTooMany) {
		t.Errorf("too many devices give %v", err)
	}
}
