package frame

import (
	"cmp"
	"slices"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/frontend"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// leastUnclipped is the share of the array that must work for clipping antennas to be left out. When nearly all clip,
// leaving them out would report silence at the loudest moment.
const leastUnclipped = 0.25

// remedies go into the log with a condition.
var remedies = map[frontend.Condition]string{
	frontend.Noisy:    ": its noise is far over the other antennas'",
	frontend.Late:     ": its samples lag the other antennas'; check its radio's PPS and start time",
	frontend.Early:    ": its samples lead the other antennas'; check its radio's PPS and start time",
	frontend.Mirrored: ": its I and Q are swapped, or one of them is inverted",
}

// faults decides which antennas a block leaves out.
type faults struct {
	health *frontend.Health
	chains *frontend.Chains
	log    zerolog.Logger

	conditions, logged []frontend.Condition
	isLeftOut          []bool
}

func newFaults(antennas, instants int, kernels sweep.Kernels, log zerolog.Logger) *faults {
	health := frontend.NewHealth(antennas)
	health.Kernels = kernels
	return &faults{
		health:     health,
		chains:     frontend.NewChains(antennas, instants, kernels),
		log:        log,
		conditions: make([]frontend.Condition, antennas),
		logged:     make([]frontend.Condition, antennas),
		isLeftOut:  make([]bool, antennas),
	}
}

// isAllSilent says whether every antenna is dead or, unless a constant may be a signal, stuck.
func (f *faults) isAllSilent(samples []complex64, mayBeConstant bool) bool {
	f.health.JudgeSilence(samples)
	return !slices.ContainsFunc(f.health.Conditions, func(c frontend.Condition) bool {
		return c == "" || c == frontend.Stuck && mayBeConstant
	})
}

// judgeHealth takes a pilot's samples as they arrived, and reports whether any antenna works.
func (f *faults) judgeHealth(samples []complex64, rail float32) bool {
	f.health.Judge(samples, rail)
	f.decide()
	return slices.Contains(f.isLeftOut, false)
}

// judgeChains takes them once they are rid of impulses, with what the noise windows have shown, or nil.
func (f *faults) judgeChains(frame int64, samples []complex64, silence *frontend.Silence) {
	f.chains.Observe(samples, silence, f.health.Conditions)
	f.decide()
	for m, condition := range f.conditions {
		switch condition {
		case f.logged[m]:
		case "":
			f.log.Warn().Int64("frame", frame).Msgf("antenna %d has recovered", m)
		default:
			f.log.Warn().Int64("frame", frame).Msgf("antenna %d is %s%s", m, condition, remedies[condition])
		}
	}
	copy(f.logged, f.conditions)
}

func (f *faults) decide() {
	working := 0
	for m, health := range f.health.Conditions {
		f.conditions[m] = cmp.Or(health, f.chains.Conditions[m])
		if f.conditions[m] == "" {
			working++
		}
	}
	keepsClipping := float64(working) < leastUnclipped*float64(len(f.conditions))
	for m, condition := range f.conditions {
		isKept := keepsClipping && condition == frontend.Clipping && f.chains.Conditions[m] == ""
		f.isLeftOut[m] = condition != "" && !isKept
	}
}

// leaveOut names the faults in a block, and sets their antennas to zero.
func (f *faults) leaveOut(b *Block) {
	for m, condition := range f.conditions {
		if condition != "" {
			b.Faults = append(b.Faults, Fault{m, string(condition)})
		}
		if !f.isLeftOut[m] {
			if len(b.Noise) > 0 && b.Noise[m] == 0 {
				b.Noise = b.Noise[:0] // no window has shown it yet
			}
			continue
		}
		for _, values := range [][]complex64{b.Samples, b.Payload} {
			for i := m; i < len(values); i += len(f.conditions) {
				values[i] = 0
			}
		}
		if len(b.Noise) > 0 {
			b.Noise[m] = 0
		}
	}
}
