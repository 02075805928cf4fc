package frame

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/ingest"
)

// clocked leaves out the samples that come while a source still waits for its clock, since frames that are pinned to
// that clock cannot be placed among them.
type clocked struct {
	ingest.Source
	log zerolog.Logger

	// awaited is not "" while samples are being left out.
	awaited string
	// end is that of the last samples that were passed on.
	end int64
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
	c.end = run.Index + int64(run.Count)
	return run
}
