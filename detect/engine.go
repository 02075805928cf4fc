package detect

import (
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

// engine is the working memory of a Detector. It is apart so that the fields of its Config are not exported with it.
// Each part has one job, and uses only those above it.
type engine struct {
	*plan
	block    *observation // the samples, and the model of their noise
	fit      *fit         // the powers that best explain them
	test     *falseAlarmTest
	learner  *learner // corrects the noise by what the tested devices leave
	decision *decision
	reporter *reporter
	auditor  *auditor
}

func newEngine(p *plan) *engine {
	e := &engine{plan: p, block: newObservation(p)}
	e.fit = newFit(p, e.block)
	e.test = newFalseAlarmTest(e.fit)
	e.learner = newLearner(e.test)
	e.decision = newDecision(e.test)
	e.reporter = &reporter{decision: e.decision}
	e.auditor = &auditor{test: e.test}
	return e
}

// detect is the paper's Algorithm 1 up to its step 2, with the noise learned on the way.
func (e *engine) detect(block Block, result *Result) error {
	if err := e.block.accept(block); err != nil {
		return err
	}
	*result = Result{Devices: result.Devices[:0], Interference: result.Interference[:0], Noise: result.Noise[:0]}
	if e.block.live == 0 {
		e.reporter.reportSilence(result)
		return nil
	}
	budget := e.budget()
	err := e.explain(budget)
	if err == nil && e.block.source == hinted && !e.learner.bearsOutHint() {
		e.block.forgetNoise()
		err = e.explain(budget)
	}
	if err != nil {
		return err
	}
	e.decision.decide()
	if e.fit.outcome.Failed {
		return ErrNumerical
	}
	e.reporter.report(result)
	e.auditor.audit(result)
	return nil
}

// budget starts a block's.
func (c *Config) budget() solver.Budget {
	budget := solver.Budget{Iterations: c.MaxIterations}
	if c.TimeBudget > 0 {
		budget.Deadline = time.Now().Add(c.TimeBudget)
	}
	return budget
}

// explain alternates between the devices' powers and the noise. Most blocks need one solution.
func (e *engine) explain(budget solver.Budget) error {
	e.fit.begin(budget)
	e.block.startModel()
	isEstimated := e.block.source == estimated
	if isEstimated {
		e.fit.resume()
		e.learner.alternate((*learner).learnLevels)
		e.block.startModel()
	}
	if !isEstimated || e.block.hasBeams() || !e.fit.isAsGoodAsSolved() {
		if err := e.fit.solve(); err != nil {
			return err
		}
	}
	if e.block.allowsForDistortion() {
		e.learner.alternate((*learner).learnBeams)
	}
	return nil
}
