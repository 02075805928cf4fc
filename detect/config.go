package detect

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// Config describes a detector. Only Pilots and Antennas are required. Errors name a field by its command-line flag.
type Config struct {
	// Pilots is the L x N matrix A. A device's id is its column.
	Pilots *mat.CDense
	// Antennas is M.
	Antennas int
	// Rule decides who is active. The zero value is FalseAlarm(1e-3).
	Rule Rule

	// Solver is "sca" (the default), "fast", "cwo", "em" or "mp".
	Solver string
	// CustomSolver replaces Solver.
	CustomSolver SolverFunc
	// MaxIterations and TimeBudget cut the solver short. Zero sets no bound. A TimeBudget makes results depend on
	// the machine's load.
	MaxIterations int
	TimeBudget    time.Duration
	// Kernel forces "avx512", "avx2", "neon" or "portable". By default SDR_JADCE_KERNEL decides, or else the processor.
	Kernel string

	// Refine adds a Bayesian pass after the solver.
	Refine bool
	// KnownPowers and ActivityRates tell Refine each device's usual power and its probability of being active. Either
	// may be nil, and a zero entry means unknown.
	KnownPowers, ActivityRates []float64

	// MaxCFO is the largest frequency offset of a device, in cycles per pilot symbol.
	MaxCFO float64
	// MaxDelay is the most symbols by which a device or its echo is late, by any fraction. Blocks then have L + MaxDelay rows.
	MaxDelay int
	// Waveform replaces MaxCFO and MaxDelay for any waveform, and for delays that are a fraction of a symbol.
	// A pipeline sets it.
	Waveform Waveform
	// PaperModel starts CL-SCA from zero, and makes no allowance for a strong device's distortion or for bursts. TopK and
	// Threshold imply the second for a block with a Noise, unless there is a DCShape, a delay or a frequency offset.
	PaperModel bool
	// DCShape is what a constant input looks like in a block. Where it is set, each antenna's DC offset is fitted
	// together with the devices.
	DCShape []complex128
}

// SolverFunc finds the power of each of a Problem's atoms, in units of the noise power, and returns the iterations
// that it took. powers starts as zeros. Clones of a Detector call it concurrently.
type SolverFunc func(p Problem, powers []float64) (iterations int, err error)

// Problem is one block in the solver's units. It must not be changed or kept.
type Problem struct {
	// Atoms are the candidate signals: the pilots, scaled to unit mean power per symbol. With delays or frequency
	// offsets a device owns several in a row, and the solution is where the search for its paths starts. A DCShape adds
	// one at the end.
	Atoms [][]complex128
	// Samples is rows x antennas, with noise of power 1. Antennas that were left out are absent.
	Samples *mat.CDense
}

// Rule is a decision rule.
type Rule struct {
	kind  ruleKind
	value float64
}

type ruleKind int

const (
	defaultRule ruleKind = iota
	falseAlarmRule
	topKRule
	thresholdRule
)

var ruleFlags = [...]string{"default", "false-alarm", "top-k", "threshold"}

const defaultFalseAlarm = 1e-3

// FalseAlarm reports a silent device with probability p in each frame. For PRACH, p is that of all preambles together.
func FalseAlarm(p float64) Rule { return Rule{falseAlarmRule, p} }

// TopK reports the k strongest devices, or with Refine the k most probable.
func TopK(k int) Rule { return Rule{topKRule, float64(k)} }

// Threshold reports the devices with at least the given power, so that 0 lists them all.
func Threshold(power float64) Rule { return Rule{thresholdRule, power} }

// String gives the rule as its flag and value, such as "top-k 20".
func (r Rule) String() string {
	return fmt.Sprintf("%s %v", ruleFlags[r.resolved().kind], r.resolved().value)
}

// MarshalText is String.
func (r Rule) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText reads what String writes.
func (r *Rule) UnmarshalText(text []byte) error {
	var flag string
	var value float64
	if _, err := fmt.Sscan(string(text), &flag, &value); err != nil || !slices.Contains(ruleFlags[1:], flag) {
		return fmt.Errorf("%q is not a decision rule", text)
	}
	*r = Rule{ruleKind(slices.Index(ruleFlags[:], flag)), value}
	return nil
}

func (r Rule) resolved() Rule {
	if r.kind == defaultRule {
		return FalseAlarm(defaultFalseAlarm)
	}
	return r
}

func (r Rule) validate(devices int) error {
	switch {
	case r.kind == falseAlarmRule && !(r.value >= 1e-15 && r.value <= 0.2):
		return fmt.Errorf("%v: must be from 1e-15 to 0.2", r)
	case r.kind == topKRule && !(r.value >= 0 && r.value <= float64(devices)):
		return fmt.Errorf("%v: must be from 0 to the %d devices of the pilot matrix", r, devices)
	case r.kind == thresholdRule && !(r.value >= 0 && r.value <= math.MaxFloat64):
		return fmt.Errorf("%v: must be a power of 0 or more", r)
	}
	return nil
}

var solverNames = []string{"sca", "fast", "cwo", "em", "mp"}

func (c *Config) validate() error {
	if c.Pilots == nil || c.Pilots.IsEmpty() {
		return errors.New("pilots: none given")
	}
	length, devices := c.Pilots.Dims()
	_, isPRACH := c.randomAccess()
	switch {
	case length > refusal.MaxPilotLength || devices > refusal.MaxDevices:
		return fmt.Errorf("pilots: %d symbols x %d devices is past the limit of %d x %d; is the matrix transposed?",
			length, devices, refusal.MaxPilotLength, refusal.MaxDevices)
	case c.Antennas < 1 || c.Antennas > refusal.MaxAntennas:
		return fmt.Errorf("antennas %d: must be from 1 to %d", c.Antennas, refusal.MaxAntennas)
	case c.Solver != "" && !slices.Contains(solverNames, c.Solver):
		return fmt.Errorf("solver %q: choose from %s", c.Solver, strings.Join(solverNames, ", "))
	case c.MaxIterations < 0:
		return fmt.Errorf("max-iterations %d: must not be negative", c.MaxIterations)
	case c.TimeBudget < 0:
		return fmt.Errorf("time-budget %v: must not be negative", c.TimeBudget)
	case c.MaxDelay < 0 || c.MaxDelay > refusal.MaxDelay:
		return fmt.Errorf("max-delay %d: must be from 0 to %d symbols", c.MaxDelay, refusal.MaxDelay)
	case !(c.MaxCFO >= 0 && c.MaxCFO*float64(length) <= refusal.MaxOffsetCycles && c.MaxCFO < 0.5):
		return fmt.Errorf("max-cfo: %.3g cycles over the pilot; must be from 0 to %d, and under half the symbol rate",
			c.MaxCFO*float64(length), refusal.MaxOffsetCycles)
	case c.Waveform != nil && (c.MaxDelay != 0 || c.MaxCFO != 0):
		return errors.New("a Waveform has bounds of its own, so MaxDelay and MaxCFO must be 0")
	case c.Rows() < 1 || c.Rows() > maxRows && !isPRACH:
		return fmt.Errorf("the Waveform's %d rows must be from 1 to %d", c.Rows(), maxRows)
	case c.DCShape != nil && len(c.DCShape) != c.Rows():
		return fmt.Errorf("DCShape has %d rows, and a block has %d", len(c.DCShape), c.Rows())
	case !c.Refine && (c.KnownPowers != nil || c.ActivityRates != nil):
		return errors.New("known powers and activity rates need refine")
	}
	return errors.Join(c.Rule.validate(devices),
		validatePrior("power", c.KnownPowers, devices, math.MaxFloat64), validatePrior("activity", c.ActivityRates, devices, 1))
}

func validatePrior(name string, values []float64, devices int, largest float64) error {
	if values != nil && len(values) != devices {
		return fmt.Errorf("known %s: %d values for %d devices", name, len(values), devices)
	}
	for id, value := range values {
		if !(value >= 0 && value <= largest) {
			return fmt.Errorf("known %s of device %d: %v is out of range", name, id, value)
		}
	}
	return nil
}
