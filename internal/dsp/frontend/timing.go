package frontend

import (
	"math"
	"slices"
)

// chainTiming is the evidence on one antenna.
type chainTiming struct {
	verdict Condition
	asIs    runningMoments
	moved   [nearHypotheses]runningMoments
	suspicion
	recovering int
}

// suspicion sums the looks since a hypothesis first fitted an antenna better than its samples as they are.
type suspicion struct {
	hypothesis
	looks, sumAsIs, sumMoved, sumSquaredGain, sumUnexplained float64
}

func (h hypothesis) condition() Condition {
	switch {
	case h.isMirrored:
		return Mirrored
	case h.lateBy > 0:
		return Late
	}
	return Early
}

func (h hypothesis) leastFit() float64 {
	if slices.Contains(near[:], h) {
		return nearFit
	}
	return farFit
}

// contrast is from −1 to 1, and above 0 if the samples fit better when moved.
func contrast(moved, asIs float64) float64 {
	return (moved - asIs) / max(moved+asIs, math.SmallestNonzeroFloat32)
}

// judgeTiming follows the panel's correlate. It reports whether the next window should be looked at too.
func (c *Chains) judgeTiming(g *group) (isAlert bool) {
	p := c.panel
	usual, hasSignal := c.noteLikeness(g)
	if !hasSignal {
		return c.hasSuspicion(g)
	}
	for j, m := range g.members[:g.judged] {
		t := &c.timings[m]
		switch {
		case !p.isWorking[j]:
		case t.verdict != "":
			moved, asIs := p.measure(j, t.hypothesis)
			t.recovering = inARow(t.recovering, asIs > moved)
			if t.recovering == recoveryLooks {
				*t = chainTiming{}
			}
		case t.hypothesis == hypothesis{}:
			c.suspect(g, j, usual)
		default:
			c.weigh(g, j)
		}
	}
	return c.hasSuspicion(g)
}

func (c *Chains) hasSuspicion(g *group) bool {
	return slices.ContainsFunc(g.members[:g.judged], func(m int) bool {
		t := &c.timings[m]
		return t.recovering > 0 || t.verdict == "" && t.hypothesis != hypothesis{}
	})
}

// noteLikeness adds a look to the running means, unless the antennas have nothing in common. usual is the
// witnesses' median likeness.
func (c *Chains) noteLikeness(g *group) (usual float64, hasSignal bool) {
	p := c.panel
	c.scratch = c.scratch[:0]
	var mean float64
	var losses [nearHypotheses]float64
	for j, isWitness := range p.isWitness {
		if isWitness {
			c.scratch = append(c.scratch, p.asIs[j])
			mean += p.asIs[j]
			for i := range losses {
				losses[i] += p.asIs[j] - p.moved[j][i]
			}
		}
	}
	witnesses := float64(len(c.scratch))
	pairs := witnesses * (witnesses - 1) / 2
	if pairs < 1 || !(mean/witnesses > p.chance()*(1+signalDeviations/math.Sqrt(pairs))) {
		return 0, false
	}
	for i, loss := range losses {
		g.losses[i].add(loss / mean)
	}
	for j, m := range g.members[:g.judged] {
		if t := &c.timings[m]; p.isWorking[j] {
			t.asIs.add(p.asIs[j])
			for i, moved := range p.moved[j] {
				t.moved[i].add(moved)
			}
		}
	}
	usual = median(c.scratch)
	g.usual.add(usual)
	return usual, true
}

// measure is an antenna's likeness under a hypothesis, and without it.
func (p *panel) measure(j int, h hypothesis) (moved, asIs float64) {
	if i := slices.Index(near[:], h); i >= 0 {
		return p.moved[j][i], p.asIs[j]
	}
	_, moved, asIs = p.tryDelays(j, h.lateBy, h.lateBy)
	return moved, asIs
}

// suspect takes up the hypothesis that fits an antenna best in this look, if it fits well.
func (c *Chains) suspect(g *group, j int, usual float64) {
	p, t := c.panel, &c.timings[g.members[j]]
	best, fit := hypothesis{}, p.asIs[j]
	for i, h := range near {
		if p.moved[j][i] > fit {
			best, fit = h, p.moved[j][i]
		}
	}
	chance := p.chance()
	isUnlikeNow := usual > clearSignal*chance && fit-chance < unlikeShare*(usual-chance)
	isUnlikeLately := t.asIs.count > fewestLooks && t.asIs.mean-chance < unlikeShare*(g.usual.mean-chance)
	if (isUnlikeNow || isUnlikeLately) && fit < farFit*usual {
		if h, moved, _ := p.tryDelays(j, -p.farReach(), p.farReach()); moved > fit {
			best, fit = h, moved
		}
	}
	if fit > best.leastFit()*usual {
		t.suspicion = suspicion{hypothesis: best}
	}
}

// weigh adds a look to a suspicion, which may drop it or make it the verdict.
func (c *Chains) weigh(g *group, j int) {
	t := &c.timings[g.members[j]]
	moved, asIs := c.panel.measure(j, t.hypothesis)
	t.looks++
	t.sumMoved += moved
	t.sumAsIs += asIs
	t.sumUnexplained += c.panel.unexplainedBy(j, func(other int) bool {
		return c.panel.isWitness[other] && c.timings[g.members[other]].hypothesis != t.hypothesis
	})
	t.sumSquaredGain += (moved - asIs) * (moved - asIs)
	gain := (t.sumMoved - t.sumAsIs) / t.looks
	if gain <= 0 || t.sumMoved/t.looks < t.leastFit()*g.usual.mean || t.looks > longestSuspicion {
		t.suspicion = suspicion{}
		return
	}
	if t.looks < fewestLooks {
		return
	}
	if lost := 1 - t.sumAsIs/t.sumMoved; t.sumUnexplained/t.looks < leastUnexplained*lost {
		t.suspicion = suspicion{}
		return
	}
	squaredError := (t.sumSquaredGain/t.looks - gain*gain) / (t.looks - 1)
	if gain*gain > gainDeviations*gainDeviations*squaredError && c.standsOut(g, j) {
		t.verdict = t.condition()
	}
}

// standsOut says whether the other antennas steadily lose by a hypothesis about as much as this one gains.
func (c *Chains) standsOut(g *group, suspect int) bool {
	t := &c.timings[g.members[suspect]]
	own := contrast(t.sumMoved, t.sumAsIs)
	i := slices.Index(near[:], t.hypothesis)
	if i < 0 { // a far delay leaves a working antenna only the likeness of chance
		isSteady := slices.ContainsFunc(g.losses[:], runningMoments.isSteadilyPositive)
		return isSteady && own > nearFit*contrast(g.usual.mean, c.panel.chance())
	}
	c.scratch = c.scratch[:0]
	for j, m := range g.members {
		if other := &c.timings[m]; j != suspect && c.panel.isWitness[j] && other.asIs.count > 0 {
			c.scratch = append(c.scratch, contrast(other.moved[i].mean, other.asIs.mean))
		}
	}
	if len(c.scratch) < smallestGroup-1 || !g.losses[i].isSteadilyPositive() {
		return false
	}
	usual := median(c.scratch)
	for j, other := range c.scratch {
		c.scratch[j] = math.Abs(other - usual)
	}
	return usual < 0 && own > -nearFit*usual && own-usual > outlierSpreads*median(c.scratch)
}

// isSteadilyPositive says whether the mean is over one standard deviation.
func (r runningMoments) isSteadilyPositive() bool { return r.mean > math.Sqrt(r.variance()) }
