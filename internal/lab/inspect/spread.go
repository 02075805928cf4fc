package inspect

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/pilotset"
)

const (
	// Delays and offsets are measured in so many frames, as the budget allows, and devices are counted in so many.
	fewestMeasured, mostMeasured = 3, 40
	framesCounted                = 8
	// countedAtoms bounds the pilots times the delays and offsets at which all are tried for that count.
	countedAtoms = 200_000
	// measureRate is the detector's false-alarm rate in both.
	measureRate = 1e-4

	// The detector bears a timing error of this part of the resolution, and an offset of this part of a cycle over the
	// pilot, without being told.
	harmlessDelay, harmlessOffset = 0.13, 0.03
	// An echo with less than this share of its device's power may be the transmitter's distortion.
	faintEcho = 0.03
	// The outermost readings may be wrong fits. Those that hold this share of the weight are left out at each end, and
	// from so many sightings on, a little more than one of them.
	outerShare, manySightings = 0.01, 30
	// The bounds exceed the measured range by at least this share of it.
	leastMargin = 0.1
	// roundingSlack is the part of a sample by which the earliest device may precede the offset, so that one that is
	// on time does not cost a whole sample more of --max-delay.
	roundingSlack = 0.13
	// sigmas is by how many standard errors a delay or an offset must stand out to count.
	sigmas = 3.5
)

// Spread is how the devices differ from the framing.
type Spread struct {
	// Devices is the mean number in a frame that has any, on the antennas searched.
	Devices float64
	// MaxDelay is the --max-delay that covers them, and MaxCFO the same in cycles per sample. 0 is none needed.
	MaxDelay, MaxCFO float64
	// The ranges that were measured: in samples from the Offset, and in cycles per sample.
	Earliest, Latest, LowestCFO, HighestCFO float64
	// Sightings is how many pilots those come from.
	Sightings int
	// isAmbiguous says that within those ranges, one device's pilot is another's.
	isAmbiguous bool
	// isAtLimit says that the offsets reach as far as run can allow for, so that devices may lie beyond.
	isAtLimit bool
}

// bounds are the delays and the offsets at which a detector looks.
type bounds struct {
	// first and last count samples from a candidate's start. offset is in cycles per sample.
	first, last int64
	offset      float64
}

// reading is a measured value with its standard error. The weights of one sighting's readings add up to about 1.
type reading struct {
	value, deviation, weight float64
	// isSure says that no other device was there to mislead the fit.
	isSure bool
}

// fit reads the delays and the offsets of one frame's signals off the detector, and notes the devices that it confirms.
func (r *searcher) fit(c candidate, frame *seenFrame, centre gridPoint) (delays, offsets []reading, err error) {
	sighted := r.nearest(frame.signals, centre, r.delayReach(c.period))
	if len(sighted) == 0 {
		return nil, nil, nil
	}
	wide := r.boundsAround(sighted, c.period)
	detector, err := r.newDetector(r.pilotsOf(sighted), wide)
	if err != nil {
		return nil, nil, err
	}
	result, err := detector.solve(frame.start, c.isConjugated)
	strongest := 0.0
	for _, device := range result.Devices {
		offset := device.CFO / float64(r.Waveform.DelayUnit())
		if math.Abs(offset-sighted[device.ID].offset) > r.cycle()*3/4 {
			continue // it has moved onto a device that was not sighted, as Zadoff-Chu pilots can
		}
		if device.Power > strongest {
			strongest, frame.delay = device.Power, float64(wide.first)+device.DelaySamples
		}
		isAlone := len(sighted) == 1 && sighted[0].surprise >= sureSurprise
		frame.devices = append(frame.devices, sighted[device.ID].id)
		delays = append(delays, r.delaysOf(device, wide, isAlone)...)
		offsets = append(offsets, reading{offset, r.cycle() * r.uncertainty(device.SNR), 1, isAlone})
	}
	return delays, offsets, err
}

// boundsAround covers some sightings, with room for their echoes and for the coarseness of their grid.
func (r *searcher) boundsAround(sighted []sighting, period int64) (b bounds) {
	b.first, b.last = sighted[0].delay, sighted[0].delay
	for _, s := range sighted {
		b.first = min(b.first, s.delay)
		b.last = max(b.last, s.delay)
		b.offset = max(b.offset, math.Abs(s.offset))
	}
	b.offset = min(b.offset+r.cycle()/2, r.highestOffset())
	resolution := int64(math.Ceil(r.resolution()))
	room := r.longestDelay(period)
	b.last = min(b.last, b.first+room)
	b.first -= min(resolution, (room-b.last+b.first)/2)
	b.last = min(b.last+3*resolution, b.first+room)
	return b
}

// longestDelay is the most samples that run allows for.
func (r *searcher) longestDelay(period int64) int64 {
	w := r.Waveform
	longest, unit := int64(w.LongestDelay()), int64(w.DelayUnit())
	if w.Spills() { // late symbols need room before the next pilot
		longest = min(longest, (period-int64(w.Reach(r.length)))/unit)
	}
	return longest * unit
}

func (r *searcher) pilotsOf(sighted []sighting) *mat.CDense {
	pilots := mat.NewCDense(r.length, len(sighted), nil)
	for column, s := range sighted {
		for row, x := range pilotset.Column(r.Pilots, s.id) {
			pilots.Set(row, column, x)
		}
	}
	return pilots
}

// uncertainty is the Cramér-Rao bound on a delay in resolutions, and on an offset in cycles over the pilot.
func (r *searcher) uncertainty(snr float64) float64 {
	gain := float64(r.length) * snr
	return math.Sqrt(3 / (2 * math.Pi * math.Pi) * (1 + 1/gain) / (gain * float64(r.excerpts.antennas)))
}

// delaysOf lists a device's paths, in samples from the candidate's start.
func (r *searcher) delaysOf(device detect.Device, b bounds, isAlone bool) (delays []reading) {
	for _, path := range device.Paths {
		if share := path.Power / device.Power; share >= faintEcho {
			deviation := r.resolution() * r.uncertainty(share*device.SNR)
			delays = append(delays, reading{float64(b.first) + path.DelaySamples, deviation, share, isAlone && share > 0.5})
		}
	}
	return delays
}

// extent is the range that readings surely cover, but for the outermost that are not sure. It may shrink to a point.
func extent(readings []reading) (low, high float64) {
	var values, lows, highs, weights []float64
	for _, r := range readings {
		values = append(values, r.value)
		lows = append(lows, r.value+sigmas*r.deviation)
		highs = append(highs, r.value-sigmas*r.deviation)
		weights = append(weights, r.weight)
	}
	sightings := floats.Sum(weights)
	if !(sightings > 0) {
		return 0, 0
	}
	outer := max(outerShare, 1.2/max(sightings, manySightings))
	middle := weightedQuantile(values, weights, 0.5)
	low, high = min(weightedQuantile(lows, weights, outer), middle), max(weightedQuantile(highs, weights, 1-outer), middle)
	for i, r := range readings {
		if r.isSure {
			low, high = min(low, lows[i]), max(high, highs[i])
		}
	}
	return low, high
}

// cover sets the Spread from readings, and returns the bounds that a run needs.
func (r *searcher) cover(delays, offsets []reading, period int64, s *Spread) (b bounds) {
	// The widest values of a sample fall short of the range that it is drawn from, the more so the fewer they are.
	margin := leastMargin + 2/float64(len(offsets)+4)

	s.LowestCFO, s.HighestCFO = extent(offsets)
	if largest := max(-s.LowestCFO, s.HighestCFO); largest > harmlessOffset*r.cycle() {
		s.MaxCFO = min(largest*(1+margin)+harmlessOffset*r.cycle(), r.highestOffset())
		s.isAtLimit = largest > r.highestOffset()-r.cycle()/2
		b.offset = s.MaxCFO
	}

	earliest, latest := extent(delays)
	harmless := harmlessDelay * r.resolution()
	b.first = int64(math.Round((earliest + latest) / 2))
	b.last = b.first
	if max(float64(b.first)-earliest, latest-float64(b.first)) > harmless {
		b.first = int64(math.Floor(earliest + roundingSlack - (margin-leastMargin)*(latest-earliest)))
		room := r.longestDelay(period)
		needed := latest + margin*(latest-earliest) + harmless - float64(b.first)
		unit := float64(r.Waveform.DelayUnit())
		s.MaxDelay = min(math.Ceil(10*needed/unit)/10, float64(room)/unit)
		b.last = b.first + min(int64(math.Ceil(needed)), room)
	}
	s.Earliest = earliest - float64(b.first)
	s.Latest = latest - float64(b.first)
	return b
}

// atoms is about how many a detector needs for some bounds. It is infinite where their dictionary would be too large.
func (r *searcher) atoms(b bounds) float64 {
	const atomsPerResolution = 3
	delays := 1 + atomsPerResolution*float64(b.last-b.first)/r.resolution()
	offsets := 1 + atomsPerResolution*2*b.offset/r.cycle()
	atoms := float64(r.devices) * delays * offsets
	if atoms*float64(r.length) > refusal.MaxDictionaryEntries/2 {
		return math.Inf(1)
	}
	return atoms
}

// count runs the detector as a run would, for the number of devices and the noise.
func (r *searcher) count(c *cell, starts []int64, b bounds, isConjugated bool) error {
	detector, err := r.newDetector(r.Pilots, b)
	if err != nil {
		return err
	}
	var noise []float64
	devices := 0
	counted := min(len(starts), framesCounted)
	for i := range counted {
		result, err := detector.solve(starts[i*len(starts)/counted], isConjugated)
		if err != nil {
			return err
		} else if result.NoisePower > 0 {
			noise = append(noise, result.NoisePower)
			devices += len(result.Devices)
		}
	}
	if len(noise) > 0 {
		c.Devices = float64(devices) / float64(len(noise))
		c.noise = quantile(noise, 0.5)
	}
	return nil
}

// frameDetector is the real detector on whitened blocks of the excerpts.
type frameDetector struct {
	*searcher
	bounds   bounds
	detector *detect.Detector
	block    []complex64
}

func (r *searcher) newDetector(pilots *mat.CDense, b bounds) (*frameDetector, error) {
	link, err := waveform.NewLink(waveform.Cell{
		Waveform: r.Waveform, Length: r.length, MaxDelay: float64(b.last-b.first) / float64(r.Waveform.DelayUnit()), MaxCFO: b.offset,
	})
	if err != nil {
		return nil, err
	}
	antennas := r.excerpts.antennas
	detector, err := detect.New(detect.Config{
		Pilots: pilots, Antennas: antennas, Waveform: link, Solver: "fast", Rule: detect.FalseAlarm(measureRate),
	})
	return &frameDetector{searcher: r, bounds: b, detector: detector, block: make([]complex64, link.Rows()*antennas)}, err
}

// solve returns an empty result for a frame that is not kept whole, or that the detector cannot solve.
func (d *frameDetector) solve(start int64, isConjugated bool) (result detect.Result, err error) {
	if d.ctx.Err() != nil || !d.demodulate(d.block, start+d.bounds.first, tuning{isConjugated: isConjugated}) {
		return result, d.ctx.Err()
	}
	newWhitener(d.survey.quiet, len(d.block)/d.excerpts.antennas, isConjugated).whitenInPlace(d.block)
	err = d.detector.Detect(detect.Block{Samples: d.block}, &result)
	if errors.Is(err, detect.ErrNumerical) || errors.Is(err, detect.ErrNotFinite) {
		return detect.Result{}, nil
	}
	return result, err
}
