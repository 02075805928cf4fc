package main

import (
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestFlagsAndConfigsTakeUnitsInAnyCase(t *testing.T) {
	small(t, "--lead 30")
	const raw = "--pilots sim/pilots.npy --antennas 4 raw.bin"
	kit.Write(t, ".", "raw.bin", read("sim/capture.sigmf-data"))
	want := do(t, "run --format cf32_le --sample-rate 1000000 --period 100 --offset 30 --noise-window 16:30 %s", raw)

	const typed = "--Format Complex64 --sample_rate 1M --period 0.1MS --offset 30us --noise-window 16us:30us --solver SCA --nats OFF"
	same(t, "flags", do(t, "RUN %s %s", typed, raw), want)
	kit.Write(t, ".", "c.yaml", "format: complex64\nsample-rate: 1 MHz\nperiod: 100 µs\noffset: 0.03ms\nnoise-window: 16:30us\nlayout: Interleaved")
	same(t, "config", do(t, "run --config c.yaml %s", raw), want)

	// A recording tells its own rate, here 100 kS/s.
	same(t, "recording", do(t, "run --period 1ms sim/capture.sigmf-meta"), do(t, "run sim/capture.sigmf-meta"))

	for flags, words := range map[string]string{
		"--period 1ms":                      "period 1ms: a time needs --sample-rate",
		"--period 1ms --sample-rate 999024": "999.024 samples",
		"--sample-rate 0MHz":                "sample-rate 0MHz: must be above 0",
	} {
		if c := begin(t, "run --format fc32 %s %s", flags, raw); c.code() != 2 || !strings.Contains(c.log.String(), words) {
			t.Errorf("%s: exit %d: %s", flags, c.code(), &c.log)
		}
	}
}
