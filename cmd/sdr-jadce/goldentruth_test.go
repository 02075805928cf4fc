package main

import (
	"math"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// A fit that is free to improve is scored against the truth. Each error counts in units of the spread that noise alone
// gives the best estimate, so that the bounds follow from the scene and not from what a release gave.

type trueFrame struct{ Devices []trueDevice }

type trueDevice struct {
	ID           int
	CFOHz        float64 `json:"cfo_hz"`
	DelaySamples float64 `json:"delay_samples"`
	Payload      string
	Channel      publish.Channel
}

// fitScene is what those spreads depend on.
type fitScene struct {
	noise      float64
	length     float64 // of a pilot, in symbols
	window     float64 // samples of each antenna that show the noise, or 0 if it is given
	seconds    float64 // that a pilot lasts, if offsets are fitted
	resolution float64 // one over the bandwidth, in samples, if delays are fitted
	payload    float64 // symbols, which lengthen the pilot once they are decided
	isBlind    bool    // the window is the rows that the senders leave free
	isGreedy   bool    // the solver sets a power while the other devices still count as noise
}

// fitScore sums the squared errors of each field, over their variances.
type fitScore struct {
	squares, terms map[string]float64
	missed, ghosts int
}

func (s *fitScore) add(field string, squares, terms float64) {
	s.squares[field] += squares
	s.terms[field] += terms
}

// check allows each sum four of its standard deviations, and an estimator that is 1 dB short of the best.
func (s *fitScore) check(t *testing.T, what string) {
	t.Helper()
	for field, terms := range s.terms {
		if got, most := s.squares[field]/terms, 1.26*(1+4*math.Sqrt(2/terms)); !(got <= most) {
			t.Errorf("%s: the mean square error of %s is %.3g times what noise explains, and may be %.3g", what, field, got, most)
		}
	}
}

func squared(x float64) float64 { return x * x }

// meanSquare is that of a − b, or of a if b is nil.
func meanSquare(a, b []complex64) (mean float64) {
	for i, x := range a {
		if b != nil {
			x -= b[i]
		}
		mean += (squared(float64(real(x))) + squared(float64(imag(x)))) / float64(len(a))
	}
	return mean
}

func (f fitScene) score(t *testing.T, truthLines, results string) *fitScore {
	s := &fitScore{squares: map[string]float64{}, terms: map[string]float64{}}
	truth := decodeLines[trueFrame](t, truthLines)
	for _, r := range records(t, results) {
		if r.Status != frame.OK {
			t.Fatalf("frame %d is %v", r.Frame, r.Status)
		}
		senders, found := truth[r.Frame].Devices, 0
		f.scoreNoise(s, r.NoisePower, float64(len(senders[0].Channel)))
		for _, got := range r.Devices {
			for _, want := range senders {
				if got.ID == want.ID {
					f.scoreDevice(s, r.NoisePower, got, want, senders)
					found++
				}
			}
		}
		s.missed += len(senders) - found
		s.ghosts += len(r.Devices) - found
	}
	return s
}

func (f fitScene) scoreNoise(s *fitScore, noise, antennas float64) {
	variance := 1e-12 // a given power is only rounded
	if f.window > 0 {
		variance = 1 / (f.window * antennas)
	}
	s.add("noise_power", squared(noise/f.noise-1)/variance, 1)
}

func (f fitScene) scoreDevice(s *fitScore, noise float64, got publish.Device, want trueDevice, senders []trueDevice) {
	antennas, others := float64(len(want.Channel)), float64(len(senders)-1)
	power := meanSquare(want.Channel, nil)
	// Least squares loses one of the pilot's dimensions to each other sender. How much exactly depends on their pilots,
	// by about a fifth.
	variance := f.noise / (f.length + f.payload - others)
	s.add("error_variance", squared(math.Log(got.ErrorVariance/variance*f.noise/noise)/0.2), 1)
	s.add("snr_db", squared((got.SNRdB-10*math.Log10(got.Power/noise))/0.005), 1) // it has two decimals

	// A fitted offset turns the channel at the pilot's start, which adds three terms.
	terms := 2 * antennas
	if f.seconds > 0 {
		terms += 3
	}
	s.add("channel", 2*antennas*meanSquare(got.Channel, want.Channel)/variance, terms)

	// The Cramér-Rao bound of a delay or an offset, in units of its resolution.
	bound := 3 * variance / (2 * math.Pi * math.Pi * antennas * power)
	if f.seconds > 0 {
		s.add("cfo_hz", squared((*got.CFOHz-want.CFOHz)*f.seconds)/bound, 1)
	}
	if f.resolution > 0 {
		s.add("delay_samples", squared((*got.DelaySamples-want.DelaySamples)/f.resolution)/bound, 1)
	}

	if len(want.Payload) > 0 && got.Symbols != nil {
		// Zero forcing loses an antenna to each other sender, and every channel's error adds to the noise.
		spread := (f.noise + (others+1)*variance) * antennas / (antennas - others) / (antennas * power)
		s.add("symbols", 2*meanSquare(got.Symbols, qpskOf(want.Payload))/spread, 2) // they share one error in the channel
	}

	for _, other := range senders {
		if f.isGreedy && other.ID != want.ID {
			variance += meanSquare(other.Channel, nil) / f.length
		}
	}
	spread := 2 * variance / (antennas * power)
	if f.window > 0 && !f.isBlind { // each antenna is weighted by its own estimate of the noise
		spread += 1 / (f.window * antennas)
	}
	s.add("power", squared(got.Power/power-1)/spread, 1)
}

func qpskOf(digits string) (symbols []complex64) {
	const a = math.Sqrt2 / 2
	for _, digit := range digits {
		symbols = append(symbols, []complex64{complex(a, a), complex(a, -a), complex(-a, a), complex(-a, -a)}[digit-'0'])
	}
	return symbols
}

// The stored captures are too weak to show much of a fit: noise alone moves their offsets by 200 Hz. Here it is about 20 Hz.
func TestFitsComeCloseToWhatNoiseAllows(t *testing.T) {
	const (
		cell = "--length 23 --devices 61 --antennas 7 --active 3 --snr 10..16 --noise-power 37 --frames 40 --guard 120"
		ofdm = "--fft 32 --cp 8 --subcarriers -11..11"
	)
	for name, c := range map[string]struct {
		simulate, run string
		fit           fitScene
	}{
		"offsets":       {"--payload 0 --max-cfo 900", "", fitScene{window: 120, seconds: 23e-5}},
		"late pulses":   {"--payload 0 --sps 3 --delay 0..2", "--noise-power 37", fitScene{resolution: 3}},
		"late OFDM":     {"--payload 0 --delay 0..5 " + ofdm, "--noise-power 37", fitScene{resolution: 32.0 / 23}},
		"both":          {"--payload 0 --sps 2 --delay 0..1.5 --max-cfo 400", "--noise-power 37", fitScene{seconds: 46e-5, resolution: 2}},
		"blind noise":   {"--payload 0 --guard 0", "", fitScene{window: 20, isBlind: true}},
		"payload":       {"--payload-window 23:61 --dc 10", "--symbols", fitScene{window: 120, payload: 61}},
		"blind payload": {"--payload-window 23:61 --guard 0", "--symbols", fitScene{window: 20, isBlind: true, payload: 61}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			do(t, "simulate %s %s", cell, c.simulate)
			c.fit.noise, c.fit.length = 37, 23
			for _, solver := range []string{"sca", "fast"} {
				results := do(t, "run sim/capture.sigmf-meta --channels --solver %s %s", solver, c.run)
				score := c.fit.score(t, read("sim/truth.jsonl"), results)
				// 2.3 false alarms are due, and over 9 come once in 7,000 tries.
				if score.missed > 0 || score.ghosts > 9 {
					t.Errorf("%s: %d devices missed, and %d false alarms", solver, score.missed, score.ghosts)
				}
				if strings.Contains(c.run, "--symbols") && score.terms["symbols"] < 2*score.terms["power"] {
					t.Errorf("%s: some devices have no symbols", solver)
				}
				score.check(t, solver)
			}
		})
	}
}
