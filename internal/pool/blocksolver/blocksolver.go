// Package blocksolver is the work on one block, the same in the pool, on a remote worker and in an evaluation.
package blocksolver

import (
	"time"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/estimate"
)

// Solution is a block's devices and channels. Its slices are reused.
type Solution struct {
	detect.Result
	estimate.Channels
	Detecting, Estimating time.Duration
}

// Solver is for one goroutine.
type Solver struct {
	config    detect.Config
	detector  *detect.Detector
	estimator *estimate.Estimator
}

// New makes a Solver.
func New(c detect.Config) (*Solver, error) {
	detector, err := detect.New(c)
	if err != nil {
		return nil, err
	}
	estimator, err := estimate.New(c)
	return &Solver{c, detector, estimator}, err
}

// Clone makes one for another goroutine.
func (s *Solver) Clone() *Solver {
	estimator, _ := estimate.New(s.config) // New has accepted the same config
	return &Solver{s.config, s.detector.Clone(), estimator}
}

// Solve detects and estimates.
func (s *Solver) Solve(block detect.Block, into *Solution) error {
	started := time.Now()
	if err := s.detector.Detect(block, &into.Result); err != nil {
		return err
	}
	into.Detecting = time.Since(started)
	err := s.estimator.Estimate(block, &into.Result, &into.Channels)
	into.Estimating = time.Since(started) - into.Detecting
	return err
}
