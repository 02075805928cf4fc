package detect

import (
	"fmt"
	"math"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/paths"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

// engine is the working memory of a Detector. It is apart so that the fields of its Config are not exported with it.
type engine struct {
	*plan
	single, double covariance.Model
	model          covariance.Model // the one that holds the block
	grid           *solver.Solver   // over every atom of the plan
	finder         *paths.Finder    // nil if each device has one atom, as in the paper
	fit            solution         // the grid's or the finder's

	raw      []complex64 // the block as it came
	samples  []complex64 // the block that is solved: raw, or with its noisy beams whitened
	energies []float64   // of samples, per antenna, like the next three
	noise    []float64
	weights  []float64
	shares   []float64
	live     int     // antennas in use
	floor    float64 // the noise of samples, over noise
	trace    float64 // of S, in units of that noise

	isBlind   bool // the noise is being estimated
	isHinted  bool // the noise is a guess, which the block must bear out
	isCrowded bool // a blind estimate had too little of the block to go by
	outcome   solver.Outcome

	decision
	distortion
	refiner  *refiner
	received []complex128 // behind the pilots of a Result
}

func newEngine(p *plan) *engine {
	d := &engine{
		plan:     p,
		grid:     solver.New(p.atoms),
		energies: make([]float64, p.Antennas),
		noise:    make([]float64, p.Antennas),
		weights:  make([]float64, p.Antennas),
		shares:   make([]float64, p.Antennas),
	}
	d.fit = solution{Solver: d.grid, owners: p.owners}
	if !p.space.IsFixed() {
		d.finder = paths.NewFinder(p.searchSetup())
		d.fit = solution{Solver: d.finder.Solver, owners: make([]int32, 0, len(d.finder.Gamma))}
	}
	capacity := len(d.fit.Gamma)
	d.decision = newDecision(capacity)
	if p.Refine {
		d.refiner = newRefiner(capacity)
	}
	return d
}

// detect is the paper's Algorithm 1 up to its step 2, with the noise and the distortion learned on the way.
func (d *engine) detect(block Block, result *Result) error {
	if err := d.accept(block); err != nil {
		return err
	}
	*result = Result{Devices: result.Devices[:0], Interference: result.Interference[:0], Noise: result.Noise[:0]}
	if d.live == 0 {
		d.reportSilence(result)
		return nil
	}
	d.startBudget()
	if err := d.explainWithHint(block.NoiseHint); err != nil {
		return err
	}
	d.decide()
	if d.outcome.Failed {
		return ErrNumerical
	}
	d.report(result)
	return nil
}

// explain fits the model to the block, and leaves the solution assessed.
func (d *engine) explain() error {
	d.outcome = solver.Outcome{}
	if d.isBlind {
		d.estimateNoise()
	}
	if err := d.solve(); err != nil {
		return err
	}
	d.assess()
	if d.allowsForDistortion() {
		d.learnDistortion()
	}
	return nil
}

// accept checks a block, and notes each antenna's energy and noise.
func (d *engine) accept(block Block) error {
	d.isBlind, d.isHinted = len(block.Noise) == 0, false
	if len(block.Samples) != d.rows*d.Antennas || !d.isBlind && len(block.Noise) != d.Antennas {
		return fmt.Errorf("a block of %d samples with %d noise powers does not fit %d rows x %d antennas",
			len(block.Samples), len(block.Noise), d.rows, d.Antennas)
	}
	d.raw = block.Samples
	d.useRaw()
	d.live = 0
	for m, energy := range d.energies {
		if !(energy <= math.MaxFloat64) {
			return ErrNotFinite
		}
		noise := min(energy, 1e-300) // until it is estimated, it only says whether the antenna is in use
		if !d.isBlind {
			noise = block.Noise[m]
		}
		if !(noise >= 0 && noise <= math.MaxFloat64) {
			return fmt.Errorf("noise power %v of antenna %d is out of range", noise, m)
		}
		if d.noise[m] = noise; noise > 0 {
			d.live++
		}
	}
	return nil
}

// use chooses the samples to solve, whose noise is floor times the antennas'.
func (d *engine) use(samples []complex64, floor float64) {
	d.samples, d.floor = samples, floor
	energies := d.energies
	clear(energies)
	for row := range d.rows {
		for m, x := range samples[row*len(energies):][:len(energies)] {
			energies[m] += sample.Power(complex128(x))
		}
	}
}

func (d *engine) startBudget() {
	budget := solver.Budget{Iterations: d.MaxIterations}
	if d.TimeBudget > 0 {
		budget.Deadline = time.Now().Add(d.TimeBudget)
	}
	d.grid.Budget, d.fit.Budget = budget, budget
}

// load puts the block, in units of its noise, into the cheapest model that is accurate up to singleRange.
func (d *engine) load(singleRange float64) {
	live := float64(d.live)
	d.trace = 0
	for m, noise := range d.noise {
		d.weights[m] = 0
		if noise > 0 {
			// Noise too far below the signal for float64 is taken to be as much as float64 resolves.
			d.noise[m] = max(noise, d.energies[m]/(covariance.DoubleRange*d.floor))
			d.weights[m] = 1 / math.Sqrt(live*d.floor*d.noise[m])
			d.trace += d.energies[m] * d.weights[m] * d.weights[m]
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
	d.model.Load(d.samples, d.weights)
	d.grid.Model, d.grid.Antennas = d.model, live
	d.fit.Model, d.fit.Antennas = d.model, live
}

// factor sets Σ from some powers of the solution's atoms. A failure spoils the block.
func (d *engine) factor(powers []float64) bool {
	ok := d.model.Factor(powers)
	d.outcome.Failed = d.outcome.Failed || !ok
	return ok
}

func (d *engine) noisePower() (mean float64) {
	for _, noise := range d.noise {
		mean += noise
	}
	return mean / float64(max(d.live, 1))
}

// unit is the power, as users see it, of a γ of 1.
func (d *engine) unit() float64 { return d.noisePower() * d.floor * d.scale * d.scale }
