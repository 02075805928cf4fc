package frontend

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

const (
	// memory is about how many samples an estimate averages, which leaves it within 2 %.
	memory = 2048
	// risePatience is how many windows in a row turn a burst into the new level. Noise never falls by accident, so a
	// fall is believed sooner.
	risePatience, fallPatience = 24, 2
)

// Tracker follows each antenna's DC offset and noise level through silent windows.
type Tracker struct {
	// DC and Noise are per antenna. Noise is 0 until it is known.
	DC    []complex64
	Noise []float64

	antennas  []antenna
	loudCount int // windows in a row that were loud on most antennas
	isQuiet   []bool
	scratch   []float64
	ratios    []float64
}

type antenna struct {
	seen, dcSeen      float64 // samples behind the estimates
	loud, faint, away int     // windows in a row that disagreed
	mean              complex128
	power             float64
}

// NewTracker makes a Tracker.
func NewTracker(antennas int) *Tracker {
	return &Tracker{DC: make([]complex64, antennas), Noise: make([]float64, antennas), antennas: make([]antenna, antennas)}
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// measure sets each antenna's mean and power about it, over the instants that are not a burst. It returns their number.
func (t *Tracker) measure(samples []complex64) float64 {
	m := len(t.antennas)
	t.isQuiet = t.isQuiet[:0]
	for range len(samples) / m {
		t.isQuiet = append(t.isQuiet, true)
	}
	count := t.moments(samples)
	for range 3 { // a burst pulls the first means with it
		t.ratios = t.ratios[:0]
		for i := range t.isQuiet {
			level := 0.0
			for j, x := range samples[i*m:][:m] {
				if a := &t.antennas[j]; a.power > 0 {
					level += sample.Power(complex128(x)-a.mean) / a.power
				}
			}
			t.ratios = append(t.ratios, level)
		}
		t.scratch = append(t.scratch[:0], t.ratios...)
		limit, changed := median(t.scratch)*(1+5/math.Sqrt(float64(m))+10/float64(m)), false
		for i, level := range t.ratios {
			changed, t.isQuiet[i] = changed || t.isQuiet[i] != (level <= limit), level <= limit
		}
		if !changed {
			break
		}
		count = t.moments(samples)
	}
	return count
}

func (t *Tracker) moments(samples []complex64) (count float64) {
	m := len(t.antennas)
	for j := range t.antennas {
		t.antennas[j].mean, t.antennas[j].power = 0, 0
	}
	for i, quiet := range t.isQuiet {
		if !quiet {
			continue
		}
		count++
		for j, x := range samples[i*m:][:m] {
			// The first sample is taken off, so that a large offset costs no precision and a stuck antenna gives 0.
			a, offset := &t.antennas[j], complex128(x)-complex128(samples[j])
			a.mean, a.power = a.mean+offset, a.power+sample.Power(offset)
		}
	}
	for j := range t.antennas {
		a := &t.antennas[j]
		a.power = max(a.power-sample.Power(a.mean)/count, 0) / max(count-1, 1)
		a.mean = complex(real(a.mean)/count, imag(a.mean)/count) + complex128(samples[j])
	}
	return count
}

// LearnDC takes a finite interleaved window. It leaves the noise to LearnNoise, which may see it through a filter.
func (t *Tracker) LearnDC(samples []complex64, conditions []Condition) {
	count := t.measure(samples)
	for j := range t.antennas {
		a := &t.antennas[j]
		if conditions[j] == Dead || conditions[j] == Stuck {
			*a, t.Noise[j] = antenna{}, 0 // it may come back with other levels
			continue
		}
		// Weighing by the window's own power makes a loud one count for little.
		weight := count / max(a.power, 1e-300)
		if sample.Power(a.mean-complex128(t.DC[j])) > 10*(1/weight+1/a.dcSeen) {
			if a.away++; a.away < fallPatience {
				continue
			}
			a.dcSeen = 0
		}
		a.away, a.dcSeen = 0, a.dcSeen*max(1-count/memory, 0.5)+weight
		t.DC[j] += complex64((a.mean - complex128(t.DC[j])) * complex(weight/a.dcSeen, 0))
	}
}

// LearnNoise takes the same window as LearnDC.
func (t *Tracker) LearnNoise(samples []complex64, conditions []Condition) {
	count := t.measure(samples)
	if !t.followCommonLevel(count, conditions) {
		return
	}
	for j := range t.antennas {
		a := &t.antennas[j]
		if conditions[j] == Dead || conditions[j] == Stuck || a.power == 0 {
			continue
		}
		// A chi-squared variable's cube root is nearly normal.
		deviations := 0.0
		if a.seen > 0 {
			deviations = 3 * (math.Cbrt(a.power/t.Noise[j]) - 1) / math.Sqrt(1/max(count-1, 1)+1/a.seen+0.003)
		}
		switch {
		case deviations > 4:
			a.loud, a.faint = a.loud+1, 0
		case deviations < -3.5:
			a.loud, a.faint = 0, a.faint+1
		default:
			a.loud, a.faint = 0, 0
		}
		if a.loud >= risePatience || a.faint >= fallPatience || deviations < -7 {
			a.loud, a.faint, a.seen = 0, 0, 0
		} else if a.loud > 0 {
			continue
		}
		a.seen = min(a.seen, max(memory-count, count)) + count
		t.Noise[j] += (a.power - t.Noise[j]) * count / a.seen
	}
}

// followCommonLevel tracks what all antennas share, which they show sooner together. It is false for a burst.
func (t *Tracker) followCommonLevel(count float64, conditions []Condition) bool {
	t.ratios = t.ratios[:0]
	seen := 0.0
	for j, a := range t.antennas {
		if a.seen > 0 && a.power > 0 && conditions[j] == "" {
			t.ratios, seen = append(t.ratios, a.power/t.Noise[j]), seen+a.seen
		}
	}
	if len(t.ratios) < 4 {
		return true
	}
	samples := max(count-1, 1) * float64(len(t.ratios))
	ratio := median(t.ratios) / (1 - 1/(3*max(count-1, 1))) // the median of a Gamma variable lies below its mean
	step, limit := min(samples/memory, 0.5), 1.15+6*math.Sqrt(1/samples+1/seen)
	if ratio > limit {
		if t.loudCount++; t.loudCount < risePatience {
			return false
		}
	}
	t.loudCount = 0
	for j := range t.antennas {
		if ratio > limit || ratio < 1/limit {
			t.Noise[j], t.antennas[j].seen = t.Noise[j]*ratio, min(t.antennas[j].seen, count)
		} else {
			t.Noise[j] *= 1 + step*(ratio-1)
		}
	}
	return true
}
