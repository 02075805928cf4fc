// Package blocksolver is the work on one block, the same in the pool, on a remote worker and in an evaluation.
package blocksolver

import (
	"math"
	"slices"
	"time"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/estimate"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/payload"
)

// Config describes a Solver.
type Config struct {
	detect.Config
	// Payload is nil for blocks that have none.
	Payload *payload.Layout
	// PilotOnly keeps the payload from changing who is detected, and with which channel.
	PilotOnly bool
}

// Block is a frame's samples.
type Block struct {
	detect.Block
	// Payload is the layout's rows x antennas, or empty if they were lost.
	Payload []complex64
	// IsLate asks for a quick solution rather than the best.
	IsLate bool
}

// Solution is a block's devices, channels and symbols. Its slices are reused.
type Solution struct {
	detect.Result
	estimate.Channels
	// SymbolCount is 0 if there are no symbols. NoSymbols then says why, if the block had a payload.
	SymbolCount int
	NoSymbols   string
	// Symbols is devices x SymbolCount, and SINR has each device's ratio of signal to error.
	Symbols []complex64
	SINR    []float64
	// Messages has each device's bytes, or nil where none were decoded. It is empty without a code or without symbols.
	Messages [][]byte
	// Hurried says that less was spent on a late block. Its devices have no Probability.
	Hurried bool
	// Estimating includes the work on the payload.
	Detecting, Estimating time.Duration
}

// Solver is for one goroutine.
type Solver struct {
	config    Config
	detector  *detect.Detector
	estimator *estimate.Estimator
	listener  *listener // nil without a payload

	hurry     hurry
	isHurried bool // this is another Solver's stand-in
}

// New makes a Solver.
func New(c Config) (*Solver, error) { return newSolver(c, false) }

func newSolver(c Config, isHurried bool) (*Solver, error) {
	s := &Solver{config: c, isHurried: isHurried}
	if !isHurried {
		s.hurry = newHurry(c)
	}
	var err error
	if s.detector, err = detect.New(c.Config); err != nil {
		return nil, err
	}
	if s.estimator, err = estimate.New(c.Config); err != nil {
		return nil, err
	}
	if c.Payload != nil {
		s.listener, err = newListener(&s.config)
	}
	return s, err
}

// Clone makes one for another goroutine.
func (s *Solver) Clone() *Solver {
	estimator, _ := estimate.New(s.config.Config) // New has accepted the same config
	clone := &Solver{config: s.config, detector: s.detector.Clone(), estimator: estimator, isHurried: s.isHurried}
	clone.hurry.original = s.hurry.original
	if s.listener != nil {
		clone.listener = s.listener.clone(&clone.config)
	}
	return clone
}

// Solve detects, estimates, and separates the payload.
func (s *Solver) Solve(block Block, into *Solution) error {
	if block.IsLate && s.hurry.original != nil {
		return s.hurry.solve(block, into)
	}
	into.Hurried = s.isHurried
	started := time.Now()
	if err := s.detector.Detect(block.Block, &into.Result); err != nil {
		return err
	}
	into.Detecting = time.Since(started)
	into.SymbolCount, into.NoSymbols = 0, ""
	into.Symbols, into.SINR = into.Symbols[:0], into.SINR[:0]
	into.Messages = into.Messages[:0]
	var heard []payload.Result
	var err error
	if s.listener != nil && len(block.Payload) > 0 {
		heard, err = s.listener.listen(block, started, into)
	}
	if err == nil {
		err = s.findChannels(block, heard, into)
	}
	into.Estimating = time.Since(started) - into.Detecting
	return err
}

// findChannels takes the channels that the payload has given, and estimates the others from the pilot.
func (s *Solver) findChannels(block Block, heard []payload.Result, into *Solution) error {
	if !s.config.IsDataAided() {
		heard = nil
	}
	antennas, paths := s.config.Antennas, 0
	for i := range into.Devices {
		paths += len(into.Devices[i].Paths)
	}
	// Once a message is decoded, a device that was not heard has no power, and so no channel.
	hasAll := !slices.ContainsFunc(heard, func(r payload.Result) bool { return r.Channel == nil })
	hasMessage := slices.ContainsFunc(heard, func(r payload.Result) bool { return r.Message != nil && r.Channel != nil })
	if len(heard) > 0 && hasAll || hasMessage {
		into.Values = zeroed(into.Values, len(heard)*antennas)
		into.Paths = zeroed(into.Paths, paths*antennas)
		into.ErrorVariance = zeroed(into.ErrorVariance, len(heard))
	} else if err := s.estimator.Estimate(block.Block, &into.Result, &into.Channels); err != nil {
		return err
	}
	pathChannels := into.Paths
	for i := range heard {
		result, device := &heard[i], &into.Devices[i]
		if result.Channel != nil {
			copy(into.Values[i*antennas:], result.Channel)
			copy(pathChannels, result.PathChannels)
			into.ErrorVariance[i] = result.ErrorVariance * into.NoisePower
			if s.listener.detector != nil && (hasMessage || s.config.Payload.IsFlat()) { // otherwise the detector's figures stand
				s.revise(device, result, into.NoisePower)
			}
		}
		pathChannels = pathChannels[len(device.Paths)*antennas:]
	}
	return nil
}

// revise gives a device the power, offset and paths that the payload has shown.
func (s *Solver) revise(device *detect.Device, heard *payload.Result, noisePower float64) {
	symbol := float64(s.config.Payload.Waveform.DelayUnit())
	device.Power, device.SNR, device.CFO = heard.Power*noisePower, heard.SNR, heard.CFO*symbol
	strongest := 0.0
	for p, path := range heard.Paths {
		device.Paths[p].DelaySamples, device.Paths[p].Power = path.Delay, path.Share*device.Power
		if path.Share > strongest {
			strongest = path.Share
			device.DelaySamples, device.Delay = path.Delay, int(math.Round(path.Delay/symbol))
		}
	}
	if heard.Message != nil && s.config.Refine {
		device.Probability = 1
	}
}

func zeroed[T any](values []T, length int) []T {
	values = resized(values, length)
	clear(values)
	return values
}

func resized[T any](values []T, length int) []T { return slices.Grow(values[:0], length)[:length] }
