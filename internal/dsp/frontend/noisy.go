package frontend

import "slices"

// chainNoise is the evidence on one antenna.
type chainNoise struct {
	isNoisy          bool
	ownSNR, usualSNR runningMoments

	// The rest serves without a noise window.
	loud, calm      int
	lowest, highest float64
	earlier         []complex64
}

// isTooLoud takes the antenna's noise over the median's, its SNR and the median SNR.
func (n *chainNoise) isTooLoud(ratio, ownSNR, usualSNR float64) bool {
	if ratio < calmRatio {
		n.ownSNR, n.usualSNR = runningMoments{}, runningMoments{}
		return false
	}
	if usualSNR > leastSNR {
		n.ownSNR.add(ownSNR)
		n.usualSNR.add(usualSNR)
	}
	if n.usualSNR.count == 0 {
		return n.isNoisy || ratio > noisyRatioInSilence
	}
	return (n.isNoisy || ratio > noisyRatio) && n.ownSNR.mean < poorShare*n.usualSNR.mean
}

// medianOf is the median of a value over those of so many antennas that have one.
func (c *Chains) medianOf(antennas int, value func(m int) (float64, bool)) (middle float64, count int) {
	c.scratch = c.scratch[:0]
	for m := range antennas {
		if x, ok := value(m); ok {
			c.scratch = append(c.scratch, x)
		}
	}
	if len(c.scratch) == 0 {
		return 0, 0
	}
	slices.Sort(c.scratch)
	return c.scratch[(len(c.scratch)-1)/2], len(c.scratch)
}

func (c *Chains) judgeKnownNoise(samples []complex64, noise []float64, health []Condition) {
	if countAtLeast(noise, slices.Max(noise)/calmRatio) > len(noise)/2 { // no antenna is far over the median
		clear(c.noises)
		return
	}
	c.measurePowers(c.powers, samples)
	snr := func(m int) float64 { return c.powers[m]/noise[m] - 1 }
	isWorking := func(m int) bool { return health[m] == "" && noise[m] > 0 }
	usualNoise, working := c.medianOf(c.antennas, func(m int) (float64, bool) { return noise[m], isWorking(m) })
	usualSNR, _ := c.medianOf(c.antennas, func(m int) (float64, bool) {
		return snr(m), isWorking(m) && noise[m] <= calmRatio*usualNoise
	})
	for m := range c.noises {
		if !isWorking(m) {
			continue
		}
		n := &c.noises[m]
		n.isNoisy = n.isTooLoud(noise[m]/usualNoise, snr(m), usualSNR)
		// Where half of the array is louder than the rest, only signals can show which half is wrong.
		if 2*countAtLeast(noise, noise[m]/calmRatio) >= working && n.usualSNR.count == 0 {
			n.isNoisy = false
		}
	}
}

// judgeUnknownNoise takes for an antenna's noise what the rest of its group cannot explain of it. That needs fewer
// devices at once than the group has antennas. It reports whether the next window should be looked at too.
func (c *Chains) judgeUnknownNoise(g *group) (isAlert bool) {
	p := c.panel
	p.invert()
	freedom := float64(p.compared() - p.antennas + 1)
	share := func(j int) float64 { return p.unexplained(j) * float64(p.compared()) / freedom }
	noise := func(j int) float64 { return share(j) * p.energies[j] }
	snr := func(j int) float64 { return 1/share(j) - 1 }
	usualNoise, working := c.medianOf(p.antennas, func(j int) (float64, bool) { return noise(j), p.isWorking[j] })
	usualSNR, _ := c.medianOf(p.antennas, func(j int) (float64, bool) { return snr(j), p.isWorking[j] })
	if working < smallestGroup {
		return false
	}
	for j, m := range g.members[:g.judged] {
		if !p.isWorking[j] {
			continue
		}
		n := &c.noises[m]
		isLoud := n.isTooLoud(noise(j)/usualNoise, snr(j), usualSNR)
		if n.isNoisy {
			n.calm = inARow(n.calm, !isLoud)
			n.isNoisy = n.calm < calmLooks
			isAlert = isAlert || n.calm > 0
			continue
		}
		if isLoud {
			var repetition float64
			repetition, n.earlier = p.repetition(j, n.earlier)
			isLoud = repetition < mostRepetition+chanceMargin*p.chance() && p.borrowed(j) < mostBorrowed+chanceMargin/freedom
		}
		n.noteLook(isLoud, noise(j))
		isAlert = isAlert || n.loud > 0
	}
	return isAlert
}

// noteLook counts the looks in a row in which the antenna was loud at a steady level.
func (n *chainNoise) noteLook(isLoud bool, level float64) {
	if n.loud == 0 {
		n.lowest, n.highest = level, level
	}
	n.lowest, n.highest = min(n.lowest, level), max(n.highest, level)
	n.loud = inARow(n.loud, isLoud && n.highest < steadyRatio*n.lowest)
	if n.loud == noisyLooks {
		n.isNoisy, n.loud, n.calm = true, 0, 0
	}
}
