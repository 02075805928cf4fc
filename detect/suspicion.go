package detect

// Distortion and weak devices both leave more than noise behind. This file tells them apart.
const (
	// unevenSpreads is how many standard deviations the residual's directions must scatter beyond chance before the
	// beams are looked at. They are looked at in any case from a residual, over the noise, or a misfit of suspectLevel.
	unevenSpreads = 2
	suspectLevel  = 1.5
	// From distortingMargin, a device's distortion at -20 dB passes the test itself. Beside it, a swarm is so many devices
	// that pass without being sure.
	distortingMargin = 100
	swarm            = 4
	// tellingDirections is more than a swarm of ghosts has. The antennas over the misfit are about that number.
	tellingDirections = 6
)

// wouldBuryDevices says whether the noise just learned is more likely devices. A blind estimate holds all that no device
// explains, so only devices can raise the floor far over it. It follows learnBeams.
func (d *engine) wouldBuryDevices() bool {
	return d.beams.IsMoreDevices() || d.isBlind && d.beams.Floor > staleGate
}

// isSuspect says whether what the detected devices leave is louder or less even than noise. It follows test.
func (d *engine) isSuspect() bool {
	isLoud := max(d.residual, d.misfit-unevenSpreads*d.misfitSpread()) > suspectLevel
	isUneven := d.scatter > 1+unevenSpreads*d.misfitSpread()
	return (isLoud || isUneven || d.hasSwarm()) && !d.isBusyButClean()
}

// isBusyButClean says whether many devices pass, and seem true. What they leave is then weaker devices. So many ghosts
// would share a few directions, which on enough antennas raises the misfit, and they would leave some noise there.
func (d *engine) isBusyButClean() bool {
	misfit := max(d.misfit-d.misfitSpread()/2, 1)
	if float64(d.passedDevices()) <= busyShare*float64(d.rows) || float64(d.live)/misfit < tellingDirections {
		return false
	}
	if misfit == 1 || d.isFullOfSureDevices() || !d.ensureBeams() {
		return true
	}
	d.listSignals(1)
	return d.beams.Learn(d.signalSet(), d.isBlind) && len(d.beams.Noise) == 0
}

// isFullOfSureDevices says whether they leave too little of the block to learn from. A blind estimate is then too high,
// and lowers every margin, so all that pass count.
func (d *engine) isFullOfSureDevices() bool {
	if d.isBlind {
		d.listSignals(1)
	} else {
		d.listSignals(sureMargin)
	}
	return float64(len(d.signals)) > crowdedShare*float64(d.rows)
}

// hasSwarm says whether ghosts may have taken up all of a distortion. On a few antennas nothing else would show that.
func (d *engine) hasSwarm() bool {
	strongest, unsure := 0.0, 0
	for _, n := range d.support {
		strongest = max(strongest, d.margins[n])
		if d.active[n] && d.margins[n] <= sureMargin {
			unsure++
		}
	}
	return strongest >= distortingMargin && unsure >= swarm
}
