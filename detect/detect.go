// Package detect finds the active devices in a block of pilot samples, by covariance learning. It does no I/O.
package detect

import (
	"errors"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
)

// ErrNotFinite is returned for a block that holds NaN or infinity.
var ErrNotFinite = errors.New("the block holds NaN or infinity")

// ErrNumerical is returned for a block whose model could not be factored. The next block is not affected.
var ErrNumerical = errors.New("the block's covariance could not be factored")

// Block is the pilot samples of one frame.
type Block struct {
	// Samples is rows x antennas, row after row.
	Samples []complex64
	// Noise is each antenna's noise power per complex sample, where 0 leaves the antenna out. If it is empty, the noise
	// is estimated from Samples, and antennas that are all zero are left out.
	Noise []float64
	// NoiseHint is a guess at an empty Noise, such as the Result of an earlier block gives. If the block bears it out,
	// that saves most of the estimate's time. If not, the result is the same as without it.
	NoiseHint []float64
	// Interference is in Samples besides Noise, as the []frame.Beam of a frame.Block. It needs a Noise.
	Interference []noise.Beam
}

// Device is a signal found in a block.
type Device struct {
	// ID is the device's column of the pilot matrix, or -1 for what is no device, such as the DC offset.
	ID int
	// Power is γ, in the units of the samples and pilots.
	Power float64
	// SNR is the received power per symbol and antenna over the noise power, as a plain ratio.
	SNR float64
	// Margin is the test statistic over its threshold, and at least 1. Only the false-alarm rule sets it.
	Margin float64
	// Probability is the posterior probability of activity. Only Refine sets it.
	Probability float64
	// CFO, in cycles per symbol, and the delay of the strongest path are fitted where the Config allows them. Delay is
	// DelaySamples to the nearest symbol.
	CFO          float64
	Delay        int
	DelaySamples float64
	// Pilot is the device's pilot with that offset and delay. It is valid until the next Detect, and read-only.
	Pilot []complex128 `cluster:"-"`
	// Paths, by rising delay, are set where the Config allows delays. Power is the sum of theirs.
	Paths []Path
}

// Path is one way by which a device's signal arrived. Echoes that the block cannot tell apart count as one path.
type Path struct {
	DelaySamples float64
	Power        float64
	// Pilot is the device's pilot with this delay and the device's offset. It is valid until the next Detect.
	Pilot []complex128 `cluster:"-"`
}

// Beam is a direction in which a block holds more noise than its antennas do, as interference or a strong device's
// distortion puts there. Its Direction is a unit vector v, and its Noise is the noise power of Y·v, once each antenna of Y
// is divided by the root of its noise. Other directions have 1.
type Beam noise.Beam

// Result is what Detect found. Its slices are reused by the next Detect into it.
type Result struct {
	// Devices are the active ones, by rising id.
	Devices []Device
	// Interference is what else the model holds, for the channel estimator to allow for.
	Interference []Device
	// Noise is each antenna's noise power, or 0 if it was left out. NoisePower is the mean over those in use.
	Noise      []float64
	NoisePower float64
	// Beams are the directions with more noise, the Block's Interference included. They are valid until the next Detect.
	Beams []Beam `cluster:"-"`
	// NoiseUnreliable says that the noise was estimated from a block too crowded to show it.
	NoiseUnreliable bool
	// Misfit is about 1 when the block looks like these pilots in white noise, and larger when it does not.
	Misfit float64
	// Audit has further signs of a result that cannot be trusted.
	Audit Audit

	Iterations int
	Converged  bool
	// CutShort says that MaxIterations or TimeBudget ended the solver.
	CutShort bool
}

// Detector solves one block at a time, and allocates nothing once it has warmed up. Use a Clone for each goroutine.
type Detector struct {
	plan   *plan
	engine interface{ detect(Block, *Result) error }
}

// New makes a Detector.
func New(c Config) (*Detector, error) {
	p, err := newPlan(c)
	if err != nil {
		return nil, err
	}
	return p.newDetector(), nil
}

func (p *plan) newDetector() *Detector {
	if _, isPRACH := p.randomAccess(); isPRACH {
		return &Detector{p, newPreambleEngine(p)}
	}
	return &Detector{p, newEngine(p)}
}

// Clone makes a Detector with the same Config, which shares the pilots' memory. It may be called concurrently.
func (d *Detector) Clone() *Detector { return d.plan.newDetector() }

// Detect solves a block. The result depends on the block and the Config alone.
func (d *Detector) Detect(block Block, result *Result) error { return d.engine.detect(block, result) }
