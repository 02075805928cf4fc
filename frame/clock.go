package frame

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// sameRate is how near a whole number of kS/s a radio's rate must be to stand for it. A B200's fractional PLL makes
// 1.92 MS/s into 1920000.0015.
const sameRate = 1e-8

// clocked leaves out the samples that come while a source still waits for its clock, since frames that are pinned to
// that clock cannot be placed among them.
type clocked struct {
	ingest.Source
	log zerolog.Logger

	// awaited is not "" while samples are being left out.
	awaited string
	// end is that of the last samples that were passed on.
	end int64
	// dropped counts the samples that keepTime has left out, and surplus is what the sender had made by the last run.
	dropped, surplus int64
	hasSurplus       bool
}

func (c *clocked) Read(ctx context.Context) (ingest.Run, error) {
	for {
		run, err := c.Source.Read(ctx)
		switch {
		case errors.Is(err, io.EOF) && c.awaited != "" && c.end == 0:
			return run, fmt.Errorf("pin-clock: the input ended while waiting for %s", c.awaited)
		case err != nil:
			return run, err
		case run.Count == 0 && c.awaited != "":
			continue
		case run.HasClock || run.AwaitedClock == "":
			return c.pass(run), nil
		}
		c.log.Warn().Msg("--pin-clock has no clock yet, so there are no frames; waiting for " + run.AwaitedClock)
		wasWaiting := c.awaited != ""
		c.awaited = run.AwaitedClock
		if !wasWaiting {
			return ingest.Run{Index: c.end}, nil // an idle run, which lets the frames before it go
		}
	}
}

func (c *clocked) pass(run ingest.Run) ingest.Run {
	if c.awaited != "" {
		c.log.Info().Int64("sample", run.Index).Msg("the clock is known, and frames start")
		c.awaited = ""
		run.Restart = true
	}
	run = c.keepTime(run)
	c.end = run.Index + int64(run.Count)
	return run
}

// keepTime counts a run at the round rate for which its own stands, since frames are pinned to the sender's seconds.
// Every few minutes that leaves out a sample, or leaves a gap of one.
func (c *clocked) keepTime(run ingest.Run) ingest.Run {
	round := 1e3 * math.Round(run.SampleRate/1e3)
	if excess := run.SampleRate - round; run.HasClock && run.Count > 0 && math.Abs(excess) < sameRate*round {
		surplus := int64(math.Round(float64(run.Clock) * excess / run.SampleRate))
		if c.hasSurplus && !run.Restart {
			c.dropped += surplus - c.surplus
		}
		c.surplus, c.hasSurplus = surplus, true
		run.Clock -= surplus
	}
	run.Index -= c.dropped
	if run.Index >= c.end || c.dropped == 0 {
		return run
	}
	skipped := min(int(c.end-run.Index), run.Count)
	run.Planes = slices.Clone(run.Planes)
	for i, plane := range run.Planes {
		run.Planes[i].Data = plane.Data[skipped*len(plane.Data)/max(run.Count, 1):]
	}
	run.Index = c.end
	run.Count -= skipped
	run.Clock += int64(skipped)
	run.Time = sample.Later(run.Time, int64(skipped), run.SampleRate)
	return run
}
