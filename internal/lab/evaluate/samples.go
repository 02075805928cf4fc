package evaluate

import (
	"cmp"
	"context"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

const (
	// streamTrials are the frames of one simulated stream, over which the frame stage learns the noise as in a run.
	streamTrials = 100
	// windowSymbols is the length of a noise window.
	windowSymbols = 64
)

// NewSource simulates frames in noise of power 1. Each holds the pilots and, if asked, a silent noise window.
func NewSource(c simulate.Config, hasWindow bool) (*simulate.Source, error) {
	c.NoisePower = 1
	c.SampleRate = cmp.Or(c.SampleRate, 1)
	if hasWindow {
		c.Guard = c.Waveform.Span(windowSymbols)
	}
	return simulate.New(c)
}

// Receiver is the pipeline for a simulation. It is told the bounds on delays and offsets. Unless it is blind, it has
// the simulation's noise window, or where there is none its noise power.
func Receiver(array *simulate.Source, detector detect.Config, isBlind bool) pipeline.Config {
	c := pipeline.Config{Frame: array.Framing(), Detect: detector}
	c.Detect.Pilots = array.Pilots
	if c.Frame.PayloadSymbols > 0 {
		c.Modulation = array.Scheme.String()
	}
	c.MaxDelay, c.MaxCFO = array.DelayBound(), array.OffsetBound()
	if isBlind {
		c.Frame.NoiseStart, c.Frame.NoiseLength = 0, 0
	} else if c.Frame.NoiseLength == 0 {
		c.Frame.NoisePower = array.NoisePower
	}
	return c
}

// WithoutPayload is a Receiver that is not told of the payload.
func WithoutPayload(c pipeline.Config) pipeline.Config {
	c.Frame.PayloadStart, c.Frame.PayloadSymbols, c.Modulation = 0, 0, ""
	return c
}

// runStream sends a batch's trials through the whole pipeline, as frames of one stream of samples.
func (b *batch) runStream(ctx context.Context) error {
	signal := *b.point.Signal
	signal.Scene = b.point.Scene
	signal.Pilots = b.pilots
	signal.Seed = b.rng.Uint64()
	signal.Frames = int64(b.trials)
	b.point.Payload.AddTo(&signal)
	array, err := NewSource(signal, true)
	if err != nil {
		return err
	}
	// A frame's truth is written before the frame enters the pipeline, and read when it has left.
	sent := make([]simulate.Truth, b.trials)
	array.OnFrame = func(truth simulate.Truth) error {
		sent[truth.Frame] = truth
		return nil
	}

	c := Receiver(array, b.point.Config, b.point.Blind)
	if b.point.IsPlain {
		c.MaxDelay, c.MaxCFO = 0, 0
		c.Frame.NoiseStart, c.Frame.NoiseLength = 0, 0
		c.Frame.NoisePower = array.NoisePower
	}
	if !b.point.HearsPayload {
		c = WithoutPayload(c)
	}
	c.Workers = 1
	c.Observe = func(o *pipeline.Observation) {
		if number := o.Record.Frame; number < int64(b.trials) {
			b.scoreRecord(o, sent[number])
			sent[number] = simulate.Truth{}
		}
	}
	p, err := pipeline.New(array, c)
	if err != nil {
		return err
	}
	_, err = p.Run(ctx)
	return err
}

// scoreRecord counts the devices of a frame that is not ok as missed.
func (b *batch) scoreRecord(o *pipeline.Observation, sent simulate.Truth) {
	// Echoes that lie close together merge, and no one path's channel is then the right answer.
	hasTrueChannels := !b.point.Signal.HasEchoes()
	b.tally.ExpectsChannels = hasTrueChannels
	var found []Found
	for _, device := range o.Record.Devices {
		f := Found{ID: device.ID, Symbols: device.Symbols}
		if hasTrueChannels {
			f.Channel = device.Channel
		}
		found = append(found, f)
	}
	b.tally.Compare(found, sent.Senders, b.point.Scene.Devices)
	b.tally.CompareSymbols(b.point.Payload.Scheme, found, labelsOf(sent.Senders, sent.Payloads))
	if o.Record.Status == frame.OK {
		b.countEffort(int(o.Record.Frame), o.Record.Iterations, o.Detecting+o.Estimating)
	}
}
