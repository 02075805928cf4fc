package frontend

import (
	"cmp"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// Chains compares each receive chain with the others over successive windows of samples that hold signals, and names
// those that are noisy, late, early or mirrored. It needs neither the pilots nor the waveform.
type Chains struct {
	// Conditions is the present verdict, per antenna.
	Conditions []Condition

	array
	instants int
	windows  int
	groups   []group
	panel    *panel
	timings  []chainTiming
	noises   []chainNoise

	powers, scratch []float64
	toneless        []complex64 // made for the first group that needs it
}

// group is the antennas that are judged together.
type group struct {
	// members starts with the judged antennas. Others fill it up as witnesses.
	members []int
	judged  int
	isAlert bool
	// usual is the median likeness of its antennas, and losses the share of it that they lose under each near hypothesis.
	usual  runningMoments
	losses [nearHypotheses]runningMoments
}

// NewChains makes Chains for windows of at least so many instants.
func NewChains(antennas, instants int, k sweep.Kernels) *Chains {
	c := &Chains{
		Conditions: make([]Condition, antennas),
		array:      newArray(antennas, k),
		instants:   min(instants, mostInstants),
		timings:    make([]chainTiming, antennas),
		noises:     make([]chainNoise, antennas),
		powers:     make([]float64, antennas),
	}
	size := min(largestGroup, antennas, (c.instants+2)/2) // leaves half of the instants to show the noise
	if size >= smallestGroup {
		c.panel = newPanel(size, c.instants, k)
		c.groups = make([]group, (antennas+size-1)/size)
	}
	return c
}

// deal hands the antennas to the groups in turn, from the loudest down. So their numbers do not matter, and the chains
// of one radio are not each other's only witnesses.
func (c *Chains) deal(samples []complex64) {
	ranked := make([]int, c.antennas)
	for m := range ranked {
		ranked[m] = m
	}
	if len(c.groups) > 1 { // a lone group keeps the array's order, in which it is loaded fastest
		c.measurePowers(c.powers, samples)
		slices.SortStableFunc(ranked, func(a, b int) int { return cmp.Compare(c.powers[b], c.powers[a]) })
	}
	count := len(c.groups)
	for first := range c.groups {
		g := &c.groups[first]
		for next := first; len(g.members) < c.panel.antennas; next++ {
			for rank := next % count; rank < c.antennas && len(g.members) < c.panel.antennas; rank += count {
				g.members = append(g.members, ranked[rank])
			}
			g.judged = cmp.Or(g.judged, len(g.members))
		}
	}
}

// Observe takes the next window of finite samples, and what Health has found in it. silence is nil where there is no
// noise window.
func (c *Chains) Observe(samples []complex64, silence *Silence, health []Condition) {
	if len(samples) < c.instants*c.antennas {
		return
	}
	if c.windows == 0 {
		c.deal(samples)
	}
	if silence != nil {
		c.judgeKnownNoise(samples, silence.Noise(), health)
	}
	c.toneless = c.toneless[:0]
	for i := range c.groups {
		g := &c.groups[i]
		if g.isAlert || c.windows < firstWindows || (c.windows+i)%restingWindows == 0 {
			c.look(g, c.telling(g, samples, silence), health, silence == nil)
		}
	}
	c.windows++
	for m := range c.Conditions {
		c.Conditions[m] = c.timings[m].verdict
		if c.Conditions[m] == "" && c.noises[m].isNoisy {
			c.Conditions[m] = Noisy
		}
	}
}

// telling returns the samples that show a group's timing best. A tone is the same at any delay and would drown the
// signals that are not, so it is taken out. But a noisy antenna may be one that hears it mirrored, and then it tells.
func (c *Chains) telling(g *group, samples []complex64, silence *Silence) []complex64 {
	hasNoisy := slices.ContainsFunc(g.members, func(m int) bool { return c.noises[m].isNoisy })
	if silence == nil || len(silence.interference.lasting.Beams) == 0 || hasNoisy {
		return samples
	}
	if len(c.toneless) == 0 {
		c.toneless = append(c.toneless, samples[:c.instants*c.antennas]...)
		c.removeTones(c.toneless, &silence.interference.lasting)
	}
	return c.toneless
}

func (c *Chains) look(g *group, samples []complex64, health []Condition, isNoiseUnknown bool) {
	p := c.panel
	p.load(samples, c.antennas, g.members)
	for j, m := range g.members {
		p.isWorking[j] = health[m] == "" && p.powers[j] > 0
		p.isWitness[j] = p.isWorking[j] && c.Conditions[m] == ""
	}
	p.correlate()
	g.isAlert = c.judgeTiming(g)
	if isNoiseUnknown && c.judgeUnknownNoise(g) {
		g.isAlert = true
	}
}

// runningMoments is a mean and a mean square that forget slowly.
type runningMoments struct {
	count, mean, meanSquare float64
}

func (r *runningMoments) add(value float64) {
	r.count = min(r.count+1, runningMemory)
	r.mean += (value - r.mean) / r.count
	r.meanSquare += (value*value - r.meanSquare) / r.count
}

func (r runningMoments) variance() float64 { return max(r.meanSquare-r.mean*r.mean, 0) }
