package design

import (
	"bytes"
	"context"
	"slices"
	"sync"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// trial is a run of simulated frames through the whole receiver.
type trial struct {
	frames int
	// draw picks the frames.
	draw uint64
	// allowed is the lost messages past which the trial has failed, and ends.
	allowed float64
	// steps is its part of the progress.
	steps float64
}

// run fills in how the cell did, and says whether it stayed within the allowed losses.
func (s *Search) run(ctx context.Context, c *Cell, t trial) (isWithin bool, err error) {
	array, receiver, err := c.Open(t.draw)
	if err != nil {
		return false, err
	}
	array.Frames = int64(t.frames)
	var sent sync.Map // each frame's truth, while it is in the pipeline
	array.OnFrame = func(truth simulate.Truth) error {
		sent.Store(truth.Frame, truth)
		return nil
	}
	running, stop := context.WithCancel(ctx)
	defer stop()
	lost := 0
	receiver.Workers = s.Workers
	receiver.Observe = func(o *pipeline.Observation) {
		// Records come in order, so a trial ends at the same frame whatever the workers have begun.
		for i := int64(0); i < max(o.Record.Frames, 1) && running.Err() == nil; i++ {
			if truth, ok := sent.LoadAndDelete(o.Record.Frame + i); ok {
				lost += c.score(o.Record, truth.(simulate.Truth))
			}
			if float64(lost) > t.allowed {
				stop()
			}
		}
		s.report(t.steps * float64(o.Record.Frame) / float64(t.frames))
	}
	p, err := pipeline.New(array, receiver)
	if err != nil {
		return false, err
	}
	defer p.Close()
	if _, err = p.Run(running); running.Err() != nil {
		err = ctx.Err()
	}
	s.stepsDone += t.steps
	s.spent += c.Lost.Count * c.seconds()
	if s.OnTrial != nil && err == nil {
		s.OnTrial(c)
	}
	return float64(lost) <= t.allowed, err
}

// score returns the messages of a frame that did not arrive intact.
func (c *Cell) score(record *publish.Record, truth simulate.Truth) (lost int) {
	missed := 0
	for k, sender := range truth.Senders {
		at := slices.IndexFunc(record.Devices, func(d publish.Device) bool { return d.ID == sender.ID })
		if at < 0 {
			missed++
		}
		if at < 0 || record.Devices[at].Message == nil || !bytes.Equal(record.Devices[at].Message, truth.Payloads[k].Message) {
			lost++
		}
	}
	c.Lost.AddShare(lost, len(truth.Senders))
	c.Missed.AddShare(missed, len(truth.Senders))
	return lost
}
