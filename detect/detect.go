// Package detect finds the active devices in a block of pilot samples, by covariance learning. It does no I/O.
package detect

import (
	"errors"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

// ErrNotFinite is returned for a block that holds NaN or infinity.
var ErrNotFinite = errors.New("the block holds NaN or infinity")

// Block is the pilot samples of one frame.
type Block struct {
	// Samples is rows x antennas, row after row.
	Samples []complex64
	// Noise is each antenna's noise power per complex sample, where 0 leaves the antenna out. If it is empty, the noise
	// is estimated from Samples, and antennas that are all zero are left out.
	Noise []float64
}

// Device is a signal found in a block.
type Device struct {
	// ID is the device's column of the pilot matrix, or -1 for the DC offset.
	ID int
	// Power is γ, in the units of the samples and pilots.
	Power float64
	// SNR is the received power per symbol and antenna over the noise power, as a plain ratio.
	SNR float64
	// Margin is the test statistic over its threshold, and at least 1. Only the false-alarm rule sets it.
	Margin float64
	// Probability is the posterior probability of activity. Only Refine sets it.
	Probability float64
	// CFO, in cycles per symbol, and Delay, in symbols, are fitted where the Config allows them.
	CFO   float64
	Delay int
	// Pilot is the device's pilot with that offset and delay. It is valid until the next Detect, and read-only.
	Pilot []complex128
}

// Result is what Detect found. Its slices are reused by the next Detect into it.
type Result struct {
	// Devices are the active ones, by rising id.
	Devices []Device
	// Interference is what else the model holds, for the channel estimator to allow for.
	Interference []Device
	// Noise is each antenna's noise power, or 0 if it was left out. NoisePower is the mean over those in use.
	Noise      []float64
	NoisePower float64
	// NoiseUnreliable says that the noise was estimated from a block too crowded to show it.
	NoiseUnreliable bool
	// Misfit is about 1 when the block looks like these pilots in white noise, and larger when it does not.
	Misfit float64

	Iterations int
	Converged  bool
	// CutShort says that MaxIterations or TimeBudget ended the solver.
	CutShort bool
}

// Detector solves one block at a time, and allocates nothing once it has warmed up. Use a Clone for each goroutine.
type Detector struct{ engine *engine }

// engine is apart from Detector so that the fields of its Config are not exported with it.
type engine struct {
	*plan
	single, double covariance.Model
	model          covariance.Model // the one that holds the block
	grid           *solver.Solver   // over every atom of the plan
	fitter         *fitter          // nil if each device has one atom

	samples                  []complex64
	energies, noise, weights []float64 // per antenna
	shares                   []float64
	live                     int
	trace                    float64 // of S, in units of the noise

	decision
	refiner *refiner
}

// New makes a Detector.
func New(c Config) (*Detector, error) {
	p, err := newPlan(c)
	if err != nil {
		return nil, err
	}
	return &Detector{newEngine(p)}, nil
}

// Clone makes a Detector with the same Config, which shares the pilots' memory. It may be called concurrently.
func (d *Detector) Clone() *Detector { return &Detector{newEngine(d.engine.plan)} }

// Detect solves a block. The result depends on the block and the Config alone.
func (d *Detector) Detect(block Block, result *Result) error { return d.engine.detect(block, result) }

func newEngine(p *plan) *engine {
	perAntenna := func() []float64 { return make([]float64, p.Antennas) }
	d := &engine{
		plan: p, grid: solver.New(p.atoms),
		energies: perAntenna(), noise: perAntenna(), weights: perAntenna(), shares: perAntenna(),
	}
	capacity := p.atoms.Count
	if p.group > 1 {
		d.fitter = newFitter(p)
		capacity = len(d.fitter.Gamma)
	}
	d.decision = newDecision(max(capacity, p.devices+1))
	if p.Refine {
		d.refiner = newRefiner(capacity)
	}
	return d
}

func (d *engine) detect(block Block, result *Result) error {
	if err := d.accept(block); err != nil {
		return err
	}
	*result = Result{Devices: result.Devices[:0], Interference: result.Interference[:0], Noise: result.Noise[:0]}
	budget := solver.Budget{Iterations: d.MaxIterations}
	if d.TimeBudget > 0 {
		budget.Deadline = time.Now().Add(d.TimeBudget)
	}
	if d.live == 0 {
		d.reportSilence(result)
		return nil
	}
	blind := len(block.Noise) == 0
	if blind {
		d.grid.Budget = solver.Budget{Deadline: budget.Deadline}
		result.NoiseUnreliable, result.CutShort = d.estimateNoise()
	}
	d.grid.Budget = budget
	outcome, err := d.solve(blind)
	if err != nil {
		return err
	}
	result.Iterations, result.Converged, result.CutShort = outcome.Iterations, outcome.Converged, outcome.CutShort || result.CutShort
	fit := d.fit()
	d.assess(fit)
	result.Misfit = d.misfit
	d.decide(fit)
	d.report(fit, result)
	return nil
}

// accept checks a block, and notes each antenna's energy and noise.
func (d *engine) accept(block Block) error {
	if len(block.Samples) != d.rows*d.Antennas || len(block.Noise) > 0 && len(block.Noise) != d.Antennas {
		return fmt.Errorf("a block of %d samples with %d noise powers does not fit %d rows x %d antennas",
			len(block.Samples), len(block.Noise), d.rows, d.Antennas)
	}
	d.samples, d.live = block.Samples, 0
	energies := d.energies
	clear(energies)
	for row := range d.rows {
		for m, x := range block.Samples[row*len(energies):][:len(energies)] {
			energies[m] += sample.Power(complex128(x))
		}
	}
	for m, total := range energies {
		d.noise[m] = min(total, 1e-300)
		if len(block.Noise) > 0 {
			d.noise[m] = block.Noise[m]
		}
		if !(total <= math.MaxFloat64) {
			return ErrNotFinite
		} else if !(d.noise[m] >= 0 && d.noise[m] <= math.MaxFloat64) {
			return fmt.Errorf("noise power %v of antenna %d is out of range", d.noise[m], m)
		} else if d.noise[m] > 0 {
			d.live++
		}
	}
	return nil
}

// load puts the block, in units of its noise, into the cheapest model that is accurate up to singleRange.
func (d *engine) load(singleRange float64) {
	live := float64(d.live)
	d.trace = 0
	for m, noise := range d.noise {
		if noise > 0 {
			// Noise too far below the signal for float64 is taken to be as much as float64 resolves.
			d.noise[m] = max(noise, d.energies[m]/covariance.DoubleRange)
			d.weights[m] = 1 / math.Sqrt(live*d.noise[m])
			d.trace += d.energies[m] / (live * d.noise[m])
		} else {
			d.weights[m] = 0
		}
	}
	if d.trace <= singleRange {
		if d.single == nil {
			d.single = covariance.NewSingle(d.atoms, d.Antennas)
		}
		d.model = d.single
	} else {
		if d.double == nil {
			d.double = covariance.NewDouble(d.atoms, d.Antennas)
		}
		d.model = d.double
	}
	if d.fitter != nil {
		d.model.Use(d.atoms)
	}
	d.model.Load(d.samples, d.weights)
	d.grid.Model, d.grid.Antennas = d.model, live
}

// solve runs the chosen solver. warm says that the grid already holds a solution for nearly this noise.
func (d *engine) solve(warm bool) (solver.Outcome, error) {
	if (d.Solver == "" || d.Solver == "sca" || d.Solver == "em") && !d.Refine && d.fitter == nil {
		d.load(covariance.SingleFactorRange)
	} else {
		d.load(covariance.SingleInverseRange)
	}
	switch {
	case d.CustomSolver != nil:
		return d.solveCustom()
	case d.Solver == "fast" && warm && d.live > solver.FewAntennas:
		return d.grid.Resume(), nil
	case d.Solver == "fast":
		return d.grid.Fast(), nil
	case d.Solver == "cwo":
		return d.grid.CWO(), nil
	case d.Solver == "em":
		return d.grid.EM(), nil
	case d.Solver == "mp":
		return d.grid.MP(d.pursuit()), nil
	}
	return d.grid.SCA(), nil
}

// pursuit stops matching pursuit by the decision rule.
func (d *engine) pursuit() solver.Pursuit {
	until := solver.Pursuit{Devices: d.devices, Group: d.group, Count: d.devices}
	switch d.Rule.kind {
	case topKRule:
		until.Count = int(d.Rule.value)
	case thresholdRule:
		until.Power = d.Rule.value / d.unit()
	default:
		until.Ratio = d.threshold(d.Rule.value, d.live)
	}
	return until
}

func (d *engine) solveCustom() (solver.Outcome, error) {
	problem := Problem{Atoms: make([][]complex128, d.atoms.Count)}
	for n := range problem.Atoms {
		problem.Atoms[n] = d.atoms.Atom(n)
	}
	values := make([]complex128, 0, d.rows*d.live)
	for i, x := range d.samples {
		if noise := d.noise[i%d.Antennas]; noise > 0 {
			values = append(values, complex128(x)/complex(math.Sqrt(noise), 0))
		}
	}
	problem.Samples = mat.NewCDense(d.rows, d.live, values)
	clear(d.grid.Gamma)
	iterations, err := d.CustomSolver(problem, d.grid.Gamma)
	if err != nil {
		return solver.Outcome{}, fmt.Errorf("custom solver: %w", err)
	}
	for n, power := range d.grid.Gamma {
		if !(power >= 0 && power*d.atoms.Energy[n] <= 100*(d.trace+float64(d.rows))) {
			return solver.Outcome{}, fmt.Errorf("custom solver: power %v of atom %d is out of range", power, n)
		}
	}
	return solver.Outcome{Iterations: iterations, Converged: true}, nil
}

func (d *engine) noisePower() (mean float64) {
	for _, noise := range d.noise {
		mean += noise
	}
	return mean / float64(max(d.live, 1))
}

// unit is the power, as users see it, of a γ of 1.
func (d *engine) unit() float64 { return d.noisePower() * d.scale * d.scale }
