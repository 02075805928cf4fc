package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

const (
	// The good capture has pilots of 30 symbols at sample 20 of every 140, and 70 silent samples after each.
	goodAntennas = 8
	goodCapture  = "--devices 100 --antennas 8 --active 4 --snr 3..15 --frames 64 --lead 20 --period 140 --payload 40 --noise-power 1e-4"
	goodInput    = "--pilots sim/pilots.npy --sample-rate 1e5 --antennas 8 --format ci16_le"
	goodFraming  = "--period 140 --offset 20"
	goodWindow   = "--noise-window 34:60"
)

// breakage is one way to spoil the good capture, or the flags that read it.
type breakage struct {
	// simulated is further flags of simulate, and change then works on the samples.
	simulated string
	change    func(samples []complex64) []complex64
	// written is the capture's true format. input and framing override the good flags, of which inspect gets the former.
	written, input, framing string
	// run and inspect are what each must say. Where run is empty, it must not warn at all.
	run, inspect string
	// isSound says that inspect must find no fault, and that run must spend no time on looking for one.
	isSound bool
}

// eachPart applies a function to I and Q, in steps of an int16.
func eachPart(change func(antenna int, steps float64) float64) func([]complex64) []complex64 {
	return func(samples []complex64) []complex64 {
		for i, x := range samples {
			part := func(value float32) float32 { return float32(change(i%goodAntennas, 32768*float64(value)) / 32768) }
			samples[i] = complex(part(real(x)), part(imag(x)))
		}
		return samples
	}
}

// addNarrowNoise adds noise at 3 dB over the capture's own, through a mean of four samples.
func addNarrowNoise(samples []complex64) []complex64 {
	const taps = 4
	rng := scene.Random(1, 9)
	for i := range len(samples) - taps*goodAntennas {
		noise := complex64(scene.Gaussian(rng) * complex(math.Sqrt(2e-4/taps), 0))
		for tap := range taps {
			samples[i+tap*goodAntennas] += noise
		}
	}
	return samples
}

var breakages = map[string]breakage{
	"nothing":            {inspect: "period 140, offset 20", isSound: true},
	"cheap transmitters": {simulated: "--cheap --snr 0..30 --noise-power 1e-6", inspect: "period 140, offset 20", isSound: true},
	"a 12-bit converter clips": {
		change: eachPart(func(antenna int, steps float64) float64 {
			if antenna != 3 {
				steps /= 4
			}
			return min(max(steps, -2048), 2047)
		}),
		run: "clipping", inspect: "clipping",
	},
	"noise of a few steps": {
		change:  eachPart(func(_ int, steps float64) float64 { return steps / 200 }),
		inspect: "period 140, offset 20", isSound: true,
	},
	"band-limited noise":  {change: addNarrowNoise, inspect: "noise is band-limited"},
	"byte order":          {written: "ci16_be", run: "give --format ci16_be", inspect: "give --format ci16_be"},
	"floats":              {written: "cf32_le", run: "try --format cf32_le", inspect: "try --format cf32_le"},
	"too few antennas":    {input: "--antennas 4", run: "try --antennas 8", inspect: "try --antennas 8"},
	"too many antennas":   {input: "--antennas 12", run: "try --antennas 8", inspect: "try --antennas 8"},
	"offset in the guard": {framing: "--offset 55", run: "into the silent guard", inspect: "--offset=20"},
	"offset off by one":   {framing: "--offset 21", run: "--offset 20", inspect: "--offset=20"},
	"period":              {framing: "--period 139", run: "every 140 samples, not 139", inspect: "--period=140"},
	"unmarked loss": {
		change: func(samples []complex64) []complex64 {
			return slices.Delete(samples, 4000*goodAntennas, 4037*goodAntennas)
		},
		run: "lost without a mark", inspect: "37 samples early",
	},
	"I and Q swapped": {
		change: func(samples []complex64) []complex64 {
			for i, x := range samples {
				samples[i] = complex(imag(x), real(x))
			}
			return samples
		},
		run: "give --conjugate", inspect: "--conjugate ",
	},
	"late devices":    {simulated: "--delay 0..2", run: "--max-delay 2.", inspect: "--max-delay=2."},
	"detuned devices": {simulated: "--max-cfo 2000", run: "--max-cfo 2", inspect: "--max-cfo=2"},
}

func (b breakage) write(t *testing.T) {
	t.Chdir(t.TempDir())
	do(t, "simulate %s %s", goodCapture, b.simulated)
	data := []byte(read("sim/capture.sigmf-data"))
	samples := make([]complex64, len(data)/sample.Float32.Size())
	sample.Float32.Decode(samples, data)
	if b.change != nil {
		samples = b.change(samples)
	}
	format := "ci16_le"
	if b.written != "" {
		format = b.written
	}
	data, _ = kit.Must(sample.Parse(format)).Append(nil, samples)
	kit.Write(t, ".", "capture", data)
}

func TestRunAndInspectNameWhatBrokeAGoodCapture(t *testing.T) {
	kit.SkipIfShort(t, "many frames")
	for name, b := range breakages {
		t.Run(name, func(t *testing.T) {
			b.write(t)
			report := do(t, "inspect %s %s capture", goodInput, b.input)
			isHealthy := !strings.Contains(report, "warning") && strings.Count(report, " ok\n") == goodAntennas
			if !strings.Contains(report, b.inspect) || b.isSound && !isHealthy {
				t.Errorf("inspect should say %q:\n%s", b.inspect, report)
			}
			for _, window := range []string{goodWindow, ""} {
				c := begin(t, "run --solver fast --log-level debug %s %s %s %s %s capture", goodInput, goodFraming, window, b.input, b.framing)
				results := c.succeed(t)
				warnings := slices.DeleteFunc(strings.Split(c.log.String(), "\n"), func(line string) bool {
					return !strings.Contains(line, `"level":"warn"`)
				})
				isBlamedOnCrowding := c.log.Has("too many devices") || b.run == "" && strings.Count(results, "noise_unreliable") > 3
				naming := strings.Count(strings.Join(warnings, "\n"), b.run)
				isAlarmed := len(warnings) > 0 || b.isSound && c.log.Has("looking for a cause")
				if b.run == "" && isAlarmed || b.run != "" && naming != 1 || isBlamedOnCrowding {
					t.Errorf("run %s should say %q once:\n%s", window, b.run, &c.log)
				}
			}
		})
	}
}

func TestInspectFindsAPlanarFileAndItsCommandWorks(t *testing.T) {
	kit.SkipIfShort(t, "many frames")
	small(t, "--frames 20")
	const antennas, size = 4, 8
	data := []byte(read("sim/capture.sigmf-data"))
	var planar []byte
	for m := range antennas {
		for instant := range slices.Chunk(data, antennas*size) {
			planar = append(planar, instant[m*size:][:size]...)
		}
	}
	kit.Write(t, ".", "rx.fc32", planar)
	report := do(t, "inspect --pilots sim/pilots.npy --antennas 4 rx.fc32")
	_, command, _ := strings.Cut(report, "  sdr-jadce ")
	if !strings.Contains(command, "--layout=planar") || len(records(t, do(t, "%s", command))) != 20 {
		t.Error(report)
	}
}

// The recording's own payload window lies where inspect finds silence, so run would refuse the two together.
func TestInspectPrintsNoCommandThatFails(t *testing.T) {
	kit.SkipIfShort(t, "many frames")
	small(t, "--frames 20 --payload 0")
	do(t, "record sim/capture.sigmf-meta --payload-window 30:20 --noise-window 60:30 -o other")
	report := do(t, "inspect --pilots sim/pilots.npy other.sigmf-meta")
	if strings.Contains(report, "sdr-jadce run") || !strings.Contains(report, "run refuses it: payload-window") {
		t.Error(report)
	}
}

func TestInspectTakesTheAntennasOfANATSFeedFromItsHeader(t *testing.T) {
	small(t, "")
	host := begin(t, "demo --http :0 --nats-listen :0 --frame-rate 1") // for its server
	feed := fmt.Sprint(host.ready(t)["nats"], "/iq")
	begin(t, "send --loop sim/capture.sigmf-meta %s", feed).ready(t)
	if report := do(t, "inspect %s", feed); !strings.Contains(report, " x 4 antennas") {
		t.Error(report)
	}
}
