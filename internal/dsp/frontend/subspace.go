package frontend

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const (
	// mostNulls bounds the directions of one fit, and so its cost.
	mostNulls = 8
	// instantsPerNull is the fewest instants that each direction must rest on.
	instantsPerNull = 4
	// Steps of the power method: to find a direction in half of the samples, and to refine it on all. Each step
	// divides the error by λ, so an interferer that matters is found in two.
	searchSteps, refiningSteps = 3, 2
	// A direction counts if the half that did not find it shows it this many standard deviations over the other
	// directions, and this many times as strong. Noise alone then passes less than once in 10,000 windows.
	nullDeviations, weakestNull = 3.7, 1.5
	// The noise powers are refitted until none moves by this factor against the others, for so many rounds at most.
	noiseSettled, noiseRounds = 1.5, 3
	// contradiction is the factor by which the first guess of a noise power may be off.
	contradiction = 8
	// leastOwnShare keeps an antenna that all but makes up a direction from being taken for noiseless.
	leastOwnShare = 0.05
	// usualWeight is how far a hidden noise power is taken to be the array's usual one. It was tuned on 2 to 16
	// antennas with gains of ±6 dB. A weight under leastLean changes nothing that matters.
	usualWeight, leastLean = 0.1, 1e-3
	// deepestNull is the ratio of powers beyond which float32 leaves only rounding.
	deepestNull = 1e10
)

// subspace finds the directions of interference in silent samples. It fits the covariance D + Σ(λ − 1)uuᴴ, with a
// diagonal D, by principal-axis factoring: the directions are the eigenvectors in units of D, and D is what they
// leave. No M x M matrix is formed, so the time is linear in the antennas.
type subspace struct {
	array
	// Per antenna: its power, the guess of D (0 leaves it out), and what the directions leave of its power.
	total, noise, left []float64
	// known is the noise powers from earlier windows, or 0.
	known  []float64
	rest   []complex64 // the samples without the directions found so far
	levels []float32
	sorted []float64
}

func newSubspace(known []float64, k sweep.Kernels) *subspace {
	antennas := len(known)
	return &subspace{
		array: newArray(antennas, k),
		known: known,
		total: make([]float64, antennas),
		noise: make([]float64, antennas),
		left:  make([]float64, antennas),
	}
}

// fit replaces the nulls by those of the samples. An antenna that is left out has no part in any probe.
func (s *subspace) fit(nulls *Nulls, samples []complex64, isLeftOut []bool) {
	nulls.Clear()
	instants := s.instants(samples)
	if instants < 2*instantsPerNull {
		return
	}
	s.measurePowers(s.total, samples)
	live := 0
	for m, total := range s.total {
		s.noise[m] = 0
		if !isLeftOut[m] && total > 0 {
			s.noise[m] = total
			live++
		}
	}
	most := min(mostNulls, live/2, instants/instantsPerNull)
	// The first guess of D is too uneven for a second direction: the noise of an antenna that hears little
	// interference would pass for one. So this first pass improves the guess after each direction.
	for nulls.Len() < most && s.addDirection(nulls, samples, live) {
		s.refitNoise(nulls, live)
	}
	s.preferKnownNoise()
	for round := 1; nulls.Len() > 0; round++ {
		nulls.Clear()
		for isFound := true; isFound && nulls.Len() < most; {
			isFound = s.addDirection(nulls, samples, live)
		}
		if nulls.Len() == 0 {
			return
		}
		floor, isSettled := s.refitNoise(nulls, live)
		if isSettled || round == noiseRounds {
			calibrate(nulls, floor)
			return
		}
	}
}

// preferKnownNoise starts from the known noise wherever the first pass does not contradict it. With few antennas,
// many choices of D fit the same samples, and the nulls must agree with the one that the detector is given.
func (s *subspace) preferKnownNoise() {
	for m, known := range s.known {
		if found := s.noise[m]; found < contradiction*known && known < contradiction*found {
			s.noise[m] = known
		}
	}
}

// addDirection takes one more direction out of the samples, if one stands out in what the others have left.
func (s *subspace) addDirection(nulls *Nulls, samples []complex64, live int) bool {
	earlier := nulls.Len()
	copy(s.left, s.total)
	if earlier > 0 {
		samples = s.rest
		s.measurePowers(s.left, samples)
	}
	for m, noise := range s.noise {
		if noise == 0 {
			s.left[m] = 0
		}
	}
	direction := nulls.add(s.antennas)
	if !s.search(nulls, direction, samples, live-earlier) {
		nulls.list = nulls.list[:earlier]
		return false
	}
	s.normalize(direction, s.noise)
	s.iterate(nulls, direction, samples, s.noise, refiningSteps)
	if earlier == 0 {
		s.rest = append(s.rest[:0], samples...)
	}
	nulls.project(direction, s.rest)
	direction.strength = meanPower(nulls.along)
	if earlier > 0 && !s.isOverNoise(direction.strength, live-earlier, len(nulls.along)) {
		nulls.list = nulls.list[:earlier]
		return false
	}
	nulls.amplify(direction, s.rest, 0)
	return true
}

// isOverNoise says whether a direction is stronger than the strongest one of mere noise, after Marchenko and Pastur.
// Taking a direction out correlates what is left on the antennas, so that search alone would go on to find another.
func (s *subspace) isOverNoise(strength float64, dimensions, instants int) bool {
	others := -strength
	for m, noise := range s.noise {
		if noise > 0 {
			others += s.left[m] / noise
		}
	}
	edge := 1 + math.Sqrt(float64(dimensions)/float64(instants))
	return strength > max(edge*edge, weakestNull)*others/float64(dimensions-1)
}

// search finds the strongest direction in the first half of the samples, and tests it on the second. The test needs no
// allowance for having chosen the strongest, so it holds for any number of antennas, and for noise that is not white.
// It takes each antenna in units of its own power, so that only a correlation passes, and never one antenna's noise.
func (s *subspace) search(nulls *Nulls, direction *null, samples []complex64, dimensions int) bool {
	s.levels = resize(s.levels, s.instants(samples))
	s.measureLevels(s.levels, samples, s.left)
	half := len(s.levels) / 2
	loudest := slices.Index(s.levels, slices.Max(s.levels[:half]))
	if loudest < 0 {
		return false
	}
	copy(direction.signature, samples[loudest*s.antennas:])
	s.normalize(direction, s.left)
	s.iterate(nulls, direction, samples[:half*s.antennas], s.left, searchSteps)

	nulls.project(direction, samples[half*s.antennas:])
	strength, tested, level := meanPower(nulls.along), float64(len(nulls.along)), 0.0
	for _, instant := range s.levels[half:] {
		level += float64(instant) / tested
	}
	others := float64(dimensions - 1)
	deviation := math.Sqrt((1 + 1/others) / tested) // of the logarithm of the ratio
	return strength > 0 && strength > max(math.Exp(nullDeviations*deviation), weakestNull)*(level-strength)/others
}

// iterate is the power method.
func (s *subspace) iterate(nulls *Nulls, direction *null, samples []complex64, units []float64, steps int) {
	for range steps {
		nulls.project(direction, samples)
		for i, x := range nulls.along {
			nulls.along[i] = conjugate(x)
		}
		s.Combine(direction.signature, samples, nulls.along)
		s.normalize(direction, units)
	}
}

// normalize gives the signature length 1 in units of the given powers, and makes its probe.
func (s *subspace) normalize(direction *null, units []float64) {
	squaredLength := 0.0
	for m, unit := range units {
		if unit > 0 {
			squaredLength += power(direction.signature[m]) / unit
		}
	}
	scale := 1 / math.Sqrt(max(squaredLength, math.SmallestNonzeroFloat32))
	for m, unit := range units {
		direction.signature[m] = scaled(direction.signature[m], scale)
		direction.probe[m] = 0
		if unit > 0 {
			direction.probe[m] = scaled(conjugate(direction.signature[m]), 1/unit)
		}
	}
}

// refitNoise replaces the guess of D by what the directions have left. floor is the mean of that, in units of the old guess.
func (s *subspace) refitNoise(nulls *Nulls, live int) (floor float64, isSettled bool) {
	s.measurePowers(s.left, s.rest)
	instants := float64(s.instants(s.rest))
	unbiased := instants / (instants - float64(nulls.Len())) // each direction has taken one instant's worth of noise
	for m, noise := range s.noise {
		if noise == 0 {
			s.left[m] = 0
			continue
		}
		left := max(unbiased*s.left[m], s.total[m]/deepestNull)
		floor += left / noise / float64(live-nulls.Len())
		s.left[m] = left / max(1-nulls.share(m), leastOwnShare)
	}
	s.leanOnUsual(s.left, nulls)
	lowest, highest := math.Inf(1), 0.0
	for m, noise := range s.noise {
		if noise > 0 {
			lowest = min(lowest, s.left[m]/noise)
			highest = max(highest, s.left[m]/noise)
		}
	}
	copy(s.noise, s.left)
	return floor, highest < noiseSettled*lowest
}

// leanOnUsual draws each noise power towards the array's median, as far as the nulls hide it. If the share h of an
// antenna's noise lies in their directions, a measurement moves by only (1 − h)² of a change in that noise. Left to
// itself, such an estimate can run to zero, and the channels cannot then be restored.
func (s *subspace) leanOnUsual(noise []float64, nulls *Nulls) {
	if nulls.Len() == 0 {
		return
	}
	s.sorted = slices.DeleteFunc(append(s.sorted[:0], noise...), func(power float64) bool { return power == 0 })
	if len(s.sorted) == 0 {
		return
	}
	usual := median(s.sorted)
	for m, measured := range noise {
		hidden := min(nulls.share(m), 1)
		lean, evidence := usualWeight*hidden*hidden, (1-hidden)*(1-hidden)
		if measured > 0 && lean > leastLean {
			noise[m] *= math.Pow(usual/measured, lean/(lean+evidence))
		}
	}
}

// calibrate rescales nulls that were found in units in which the noise has the power floor.
func calibrate(nulls *Nulls, floor float64) {
	amplitude := math.Sqrt(floor)
	for i := range nulls.list {
		direction := &nulls.list[i]
		direction.strength = max(direction.strength/floor, 1)
		for m := range direction.signature {
			direction.signature[m] = scaled(direction.signature[m], amplitude)
			direction.probe[m] = scaled(direction.probe[m], 1/amplitude)
		}
	}
}
