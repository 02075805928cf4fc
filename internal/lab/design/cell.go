// Package design finds the shortest pilot and frame with which a cell delivers its messages, by trials of the
// production code. All its work is bounded by counts of frames, so the same needs always give the same cell.
package design

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

// The receiver that a cell is designed for.
const (
	Solver     = "fast"
	FalseAlarm = 1e-3
)

// Needs is what a cell must do.
type Needs struct {
	// Signal has the devices, the array, the waveform and the air. Its pilots, payload and layout are left to the design.
	Signal       simulate.Config
	MessageBytes int
	// Loss is the share of the messages that may fail to arrive.
	Loss float64
	// Scheme is Gaussian if the design may choose.
	Scheme modulation.Scheme
}

// Cell is a frame of a pilot, a payload and a noise window, and once tried, how it did.
type Cell struct {
	simulate.Config
	// Lost is the share of the messages that did not arrive, and Missed that whose device was not even detected.
	Lost, Missed evaluate.Mean
}

// cell lays a frame out. Each part starts as soon as the one before it has ended for the latest device.
func (n *Needs) cell(length int, scheme modulation.Scheme) *Cell {
	c := &Cell{Config: n.Signal}
	w := c.Waveform
	c.Length, c.Scheme, c.Code, c.NoisePower = length, scheme, packet.Conv, 1
	c.Payload = packet.Format{Code: c.Code, Scheme: scheme}.SymbolsFor(n.MessageBytes)
	late := w.LateRows(c.MaxDelayTold())
	c.PayloadStart = w.Length(length + late)
	c.Placed = &simulate.Placement{
		Offset:      w.Tail(),
		NoiseStart:  c.PayloadStart + w.Reach(c.Payload) + w.Tail() + int(math.Ceil(c.MaxDelayTold()))*w.DelayUnit(),
		NoiseLength: w.Span(windowSymbols),
	}
	c.Period = c.Placed.Offset + c.Placed.NoiseStart + c.Placed.NoiseLength
	return c
}

// Unseen is, with 95 % confidence, the most that frames of a kind that the trial never met can add to the loss. A crowd
// that outnumbers the pilot's symbols is rare, and loses all its messages at once.
func (c *Cell) Unseen() float64 { return 3 / c.Lost.Count }

// MaxDelayTold is the bound on the delays, rounded up to what a config would say.
func (c *Cell) MaxDelayTold() float64 { return math.Ceil(100*c.DelayBound()-1e-9) / 100 }

// Open gives the cell the pilots of its Seed, as the command pilots makes them. It returns a simulation of frames that
// depend on draw, and their receiver.
func (c *Cell) Open(draw uint64) (array *simulate.Source, receiver pipeline.Config, err error) {
	if c.Pilots, err = scene.Pilots("qpsk", c.Length, c.Devices, scene.Random(c.Seed, 0)); err != nil {
		return nil, receiver, err
	}
	signal := c.Config
	signal.Seed += (draw + 1) << 32 // far from the seeds that a user gives simulate
	if array, err = simulate.New(signal); err != nil {
		return nil, receiver, err
	}
	receiver = evaluate.Receiver(array, detect.Config{Solver: Solver, Rule: detect.FalseAlarm(FalseAlarm)}, false)
	receiver.Code, receiver.MaxDelay = c.Code.String(), c.MaxDelayTold()
	return array, receiver, nil
}
