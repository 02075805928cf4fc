package sweep

import "math/bits"

// The convolutional code has rate 1/2, and the generators 171 and 133 in octal. Its state is the last six bits, with
// the newest lowest. So each step has 32 butterflies:
//
//	j       →  2j        A straight branch sends CodedBits(2j),
//	        ╳
//	j + 32  →  2j + 1    and a crossing one the opposite of both bits.
//
// A path's metric is the sum of the ratios ln P(0)/P(1) where it sends 0, less those where it sends 1. That is twice its
// log-likelihood, up to a constant.
const (
	// CodeMemory is the number of zeros that bring the code back to state 0.
	CodeMemory = 6

	states      = 1 << CodeMemory
	butterflies = states / 2
	impossible  = -1e30
	// stretch is the number of steps after which metrics are brought back near 0, before float32 loses their differences.
	stretch = 128
)

// CodedBits is what the code sends when its register holds the newest bit lowest.
func CodedBits(register uint) (first, second uint) {
	return uint(bits.OnesCount(register&0b1001111) & 1), uint(bits.OnesCount(register&0b1101101) & 1)
}

// metrics has the metric of the best path to each state, or from it.
type metrics = [states]float32

// pairMetrics has a metric for each pair of coded bits, in the order of the first four butterflies: 00, 10, 11, 01.
type pairMetrics = [4]float32

// straightPair is the place in pairMetrics of what each butterfly's straight branches send. The crossing ones' is that ^ 2.
var straightPair = func() (pairs [butterflies]uint8) {
	for j := range pairs {
		first, second := CodedBits(2 * uint(j))
		pairs[j] = uint8(second<<1 | (first ^ second))
	}
	return pairs
}()

// Trellis decodes words of one length, which begin and end in state 0. A word has two ratios for each step.
type Trellis struct {
	routines *routines
	// paths has the metrics before each step, and after the last: to the states after Decode, and from them after Extrinsic.
	paths []metrics
	best  [stretch]pairMetrics
}

// NewTrellis is for so many bits of data, which CodeMemory zeros follow.
func (k Kernels) NewTrellis(dataBits int) *Trellis {
	t := &Trellis{routines: &portable, paths: make([]metrics, dataBits+CodeMemory+1)}
	if k.hasVectors() {
		t.routines = vector
	}
	return t
}

// Decode sets data to the likeliest bits, each byte's highest first, by Viterbi's algorithm. The ratios must be finite.
func (t *Trellis) Decode(data []byte, ratios []float32) {
	steps := len(t.paths) - 1
	startAtZero(&t.paths[0])
	for first := 0; first < steps; first += stretch {
		end := min(first+stretch, steps)
		level(&t.paths[first])
		t.routines.forward(t.paths[first:end+1], ratios[2*first:2*end])
	}
	var state, recent uint
	for step := steps - 1; step >= CodeMemory; step-- {
		j := state >> 1 % butterflies
		branch := branches(ratios[2*step], ratios[2*step+1])[(uint(straightPair[j])^state<<1)%4]
		var oldest uint // the bit that this step pushed out of the state
		if t.paths[step][j+butterflies]-branch > t.paths[step][j]+branch {
			oldest = 1
		}
		state = j + oldest*butterflies
		recent = recent>>1 | oldest<<7
		data[uint(step-CodeMemory)/8] = byte(recent) // a byte's last write has all of its bits
	}
}

// Extrinsic sets into to what all other ratios say of each coded bit, by the max-log BCJR algorithm. It follows a Decode
// of the same ratios, which was its forward pass, and uses that up.
func (t *Trellis) Extrinsic(into, ratios []float32) {
	startAtZero(&t.paths[len(t.paths)-1])
	for end := len(t.paths) - 1; end > 0; end -= stretch {
		first := max(end-stretch, 0)
		level(&t.paths[end])
		t.routines.backward(t.best[:end-first], t.paths[first:end+1], ratios[2*first:2*end])
		for i, best := range t.best[:end-first] {
			at := 2 * (first + i)
			a, b := ratios[at], ratios[at+1]
			into[at] = (larger(best[0]+b, best[3]-b) - larger(best[1]+b, best[2]-b)) / 2
			into[at+1] = (larger(best[0]+a, best[1]-a) - larger(best[3]+a, best[2]-a)) / 2
		}
	}
}

func startAtZero(m *metrics) {
	for state := range m {
		m[state] = impossible
	}
	m[0] = 0
}

func level(m *metrics) {
	zero := m[0]
	for state := range m {
		m[state] -= zero
	}
}

func branches(a, b float32) pairMetrics { return pairMetrics{a + b, b - a, -a - b, a - b} }

// larger has no branch that noise could make the processor guess wrong.
func larger(a, b float32) float32 { return -min(-a, -b) }

// forward is the twin of the assembly. It fills paths[1:] from paths[0], with a step for each two ratios.
func forward(paths []metrics, ratios []float32) {
	for step := range len(ratios) / 2 {
		before, after, branch := &paths[step], &paths[step+1], branches(ratios[2*step], ratios[2*step+1])
		for j, pair := range &straightPair {
			straight, low, high := branch[pair%4], before[j], before[j+butterflies]
			after[2*j] = larger(low+straight, high-straight)
			after[2*j+1] = larger(low-straight, high+straight)
		}
	}
}

// backward is the twin of the assembly. From the last step to the first, it replaces the metrics to the states by those
// from them. For each pair of bits that a step may send, best gets the metric of the best whole path that does so,
// without that step's own share.
func backward(best []pairMetrics, paths []metrics, ratios []float32) {
	for step := len(best) - 1; step >= 0; step-- {
		before, after, branch := &paths[step], &paths[step+1], branches(ratios[2*step], ratios[2*step+1])
		top := pairMetrics{2 * impossible, 2 * impossible, 2 * impossible, 2 * impossible}
		for j, pair := range &straightPair {
			pair %= 4
			straight, low, high, even, odd := branch[pair], before[j], before[j+butterflies], after[2*j], after[2*j+1]
			top[pair] = larger(top[pair], larger(low+even, high+odd))
			top[pair^2] = larger(top[pair^2], larger(low+odd, high+even))
			before[j] = larger(even+straight, odd-straight)
			before[j+butterflies] = larger(even-straight, odd+straight)
		}
		best[step] = top
	}
}
