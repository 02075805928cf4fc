package frame

import (
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// periodic counts frames on the timeline.
type periodic struct {
	layout
	log zerolog.Logger

	frame, start int64 // of the next frame to open
	open         []*cut
	spare        []*cut
	handedOut    *cut

	run             ingest.Run
	hasRun          bool
	end             int64
	isIdle, isEnded bool
	// isLast says that no timeline follows, so that a frame cut short is left out and not lost.
	isLast bool
}

func (p *periodic) begin(run ingest.Run) error {
	p.origin, p.isEnded = 0, false
	if run.Restart {
		p.origin = run.Index
	}
	p.start = p.origin + p.Offset
	if p.PinToClock {
		if !run.HasClock {
			return refusal.Errorf("pin-clock: this input has no clock")
		}
		p.origin, p.start = run.Index, run.Index+floorMod(p.Offset-run.Clock, p.Period)
	}
	return nil
}

func (p *periodic) offer(run ingest.Run) {
	p.run = run
	p.hasRun = true
	p.isIdle = false
	p.end = run.Index + int64(run.Count)
}

func (p *periodic) flush(ended bool) { p.isIdle, p.isEnded = true, ended }

func (p *periodic) reportEnd() {
	p.isLast = true
	cutShort := len(p.open) > 0 && p.open[0].start < p.end && p.open[0].start+p.reach > p.end
	switch used := p.end - p.origin; {
	case p.frame == 0 || p.frame == 1 && cutShort:
		p.log.Warn().Int64("samples", p.end).Msg("the input ends before its first whole frame")
	case cutShort:
		p.log.Warn().Int64("frame", p.open[0].frame).Msg("the input ends in the middle of a pilot; that frame is left out")
	case used%p.Period != 0 && floorMod(p.end-p.start, p.Period) != 0:
		p.log.Warn().Msg("the input ends in the middle of a frame")
	}
}

func (p *periodic) next() (*cut, error) {
	if p.handedOut != nil {
		p.spare, p.handedOut = append(p.spare, p.handedOut), nil
	}
	if p.hasRun && len(p.open) == 0 {
		if gap := p.run.Index - max(p.start-p.tail, p.origin); gap > 0 {
			p.handedOut = p.take()
			c, frames := p.handedOut, (p.run.Index-p.start+p.tail-1)/p.Period+1
			c.frame = p.frame
			c.frames = frames
			c.start = p.start
			c.reason = reasonGap
			p.frame, p.start = p.frame+frames, p.start+frames*p.Period
			return c, nil
		}
	}
	for i := 0; p.hasRun; i++ {
		if i == len(p.open) {
			if p.start+p.earliest() >= p.end {
				p.hasRun = false
				break
			}
			c := p.take()
			p.layout.open(c, p.frame, p.start)
			p.open, p.frame, p.start = append(p.open, c), p.frame+1, p.start+p.Period
		}
		if err := p.layout.offer(p.open[i], p.run); err != nil {
			return nil, err
		} else if c := p.open[0]; c.pilot.isMissing || c.isDone() {
			return p.pop(), nil
		}
	}
	return p.nextAtRest(), nil
}

// nextAtRest hands out frames that only waited for their noise window or payload, or at the end for their filter's tail.
func (p *periodic) nextAtRest() *cut {
	if len(p.open) == 0 || !p.isIdle {
		return nil
	}
	c := p.open[0]
	hasArrived := c.start+p.reach <= p.end
	isCutByRestart := c.start < p.end && !p.isLast
	if c.pilot.isDone() || p.isEnded && (hasArrived || isCutByRestart) {
		return p.pop()
	}
	if p.isEnded {
		p.frame, p.spare, p.open = c.frame, append(p.spare, p.open...), p.open[:0]
	}
	return nil
}

func (p *periodic) take() (c *cut) {
	if len(p.spare) == 0 {
		return &cut{}
	}
	c, p.spare = p.spare[len(p.spare)-1], p.spare[:len(p.spare)-1]
	return c
}

func (p *periodic) pop() *cut {
	p.handedOut = p.open[0]
	p.open = p.open[:copy(p.open, p.open[1:])]
	return p.close(p.handedOut)
}
