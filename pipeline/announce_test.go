package pipeline_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// startOf runs a few frames at 48 kS/s, and returns what a sink is told first.
func startOf(t *testing.T, framing frame.Config, change func(*pipeline.Config)) *publish.RunStart {
	source, c := array(10, 1)
	source.SampleRate = 48000
	c.Frame = framing
	change(&c)
	var w witness
	_, err := kit.Must(pipeline.New(source, c)).Run(kit.Context(t), &w)
	kit.Check(t, err)
	return w.start
}

func TestTheStartOfARunGivesItsLargestOffsetInHertz(t *testing.T) {
	// At 3 samples a symbol, 96 Hz is 0.002 cycles per sample, and 0.006 per symbol.
	for name, bound := range map[string]func(*pipeline.Config){
		"per sample": func(c *pipeline.Config) { c.MaxCFO, c.MaxDelay = 0.002, 2 },
		"per symbol": func(c *pipeline.Config) { c.Detect.MaxCFO, c.Detect.MaxDelay = 0.006, 2 },
	} {
		start := startOf(t, frame.Config{Period: 50, SamplesPerSymbol: 3, Rolloff: 0.5}, bound)
		if math.Abs(start.MaxCFOHz-96) > 1e-9 || start.MaxDelay != 2 {
			t.Errorf("%s: %v Hz and %v symbols, want 96 and 2", name, start.MaxCFOHz, start.MaxDelay)
		}
	}
}

func TestTheStartOfARunNamesOnlyTheWaveformInUse(t *testing.T) {
	bins := []int{-2, -1, 1, 3}
	for _, c := range []struct {
		framing frame.Config
		want    []any
	}{
		{frame.Config{SamplesPerSymbol: 1, Rolloff: 0.35}, []any{0, 0.0, 0, 0, []int(nil)}},
		{frame.Config{SamplesPerSymbol: 3, Rolloff: 0.25}, []any{3, 0.25, 0, 0, []int(nil)}},
		{frame.Config{Rolloff: 0.35, FFT: 7, CyclicPrefix: 2, Subcarriers: bins}, []any{0, 0.0, 7, 2, bins}},
	} {
		s := startOf(t, c.framing, func(*pipeline.Config) {})
		if got := []any{s.SamplesPerSymbol, s.Rolloff, s.FFT, s.CyclicPrefix, s.Subcarriers}; !reflect.DeepEqual(got, c.want) {
			t.Errorf("got %v, want %v", got, c.want)
		}
	}
}

func TestTheEndOfARunSaysWhyItEnded(t *testing.T) {
	unplugged := errors.New("the radio was unplugged")
	for _, c := range []struct {
		ending      string
		isCancelled bool
		failure     error
	}{
		{"finished", false, nil},
		{"interrupted", true, nil},
		{"failed", false, unplugged},
	} {
		ctx, cancel := context.WithCancel(kit.Context(t))
		source, config := array(20, 1)
		source.OnFrame = func(truth simulate.Truth) error {
			if truth.Frame < 5 {
				return nil
			}
			if c.isCancelled {
				cancel()
			}
			return c.failure
		}
		var w witness
		_, err := kit.Must(pipeline.New(source, config)).Run(ctx, &w)
		cancel()
		if !errors.Is(err, c.failure) || w.end.Ending != c.ending {
			t.Errorf("a run that %s says %q, with the error %v", c.ending, w.end.Ending, err)
		}
	}
}
