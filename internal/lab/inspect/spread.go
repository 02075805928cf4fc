package inspect

import (
	"errors"
	"math"
	"slices"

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
	// Devices is the mean number in a frame, on the antennas searched.
	Devices float64
	// MaxDelay is the --max-delay that covers them, and MaxCFO the same in cycles per sample. 0 is none needed.
	MaxDelay, MaxCFO float64
	// The ranges that were measured: in samples from the Offset, and in cycles per sample.
	Earliest, Latest, LowestCFO, HighestCFO float64
	// Sightings is how many pilots those come from.
	Sightings int
}

// cell is what the first frames show.
type cell struct {
	Spread
	// start is where the first frame's pilots begin.
	start int64
	// noise is the whitened noise power under the pilots, or infinite if it was not measured.
	noise float64
}

// bounds are the delays and the offsets at which a detector looks.
type bounds struct {
	// first and last count samples from a candidate's start. offset is in cycles per sample.
	first, last int64
	offset      float64
}

// reading is a measured value with its standard error. The weights of one sighting's readings add up to about 1.
type reading struct{ value, deviation, weight float64 }

// measure sights the devices in the frames before an end, and has the real detector fit each one's paths and offset.
func (r *searcher) measure(c candidate, end int64) (cell, error) {
	count := min(max(r.budget/r.sightingCost(c)/2, fewestMeasured), mostMeasured)
	starts := r.starts(c, c.anchor, count)
	starts = slices.DeleteFunc(starts, func(start int64) bool { return start > c.anchor && start >= end })
	var delays, offsets []reading
	sighted := 0
	for _, start := range starts {
		sightings := r.sight(c, start)
		frameDelays, frameOffsets, err := r.fit(c, start, sightings)
		if err != nil {
			return cell{}, err
		}
		sighted += len(sightings)
		delays = append(delays, frameDelays...)
		offsets = append(offsets, frameOffsets...)
	}

	found := cell{noise: math.Inf(1)}
	found.Sightings = len(offsets)
	found.Devices = float64(sighted) / float64(max(len(starts), 1))
	needed := r.cover(delays, offsets, c.period, &found.Spread)
	found.start = c.anchor + needed.first
	return found, r.count(&found, starts, needed, c.isConjugated)
}

// fit reads the delays and the offsets of one frame's sightings off the detector.
func (r *searcher) fit(c candidate, start int64, sighted []sighting) (delays, offsets []reading, err error) {
	if len(sighted) == 0 {
		return nil, nil, nil
	}
	wide := r.boundsAround(sighted, c.period)
	detector, err := r.newDetector(r.pilotsOf(sighted), wide)
	if err != nil {
		return nil, nil, err
	}
	result, err := detector.solve(start, c.isConjugated)
	for _, device := range result.Devices {
		offset := device.CFO / float64(r.Waveform.DelayUnit())
		if math.Abs(offset-sighted[device.ID].offset) > r.cycle()/2 {
			continue // it has moved onto a device that was not sighted, as Zadoff-Chu pilots can
		}
		delays = append(delays, r.delaysOf(device, wide)...)
		offsets = append(offsets, reading{offset, r.cycle() * r.uncertainty(device.SNR), 1})
	}
	return delays, offsets, err
}

// boundsAround covers some sightings, with room for their echoes and for the coarseness of their grid.
func (r *searcher) boundsAround(sighted []sighting, period int64) (b bounds) {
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
func (r *searcher) delaysOf(device detect.Device, b bounds) (delays []reading) {
	for _, path := range device.Paths {
		if share := path.Power / device.Power; share >= faintEcho {
			delays = append(delays, reading{float64(b.first) + path.DelaySamples, r.resolution() * r.uncertainty(share*device.SNR), share})
		}
	}
	return delays
}

// extent is the range that readings surely cover, but for the outermost of many. It may shrink to a point.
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
	return min(weightedQuantile(lows, weights, outer), middle), max(weightedQuantile(highs, weights, 1-outer), middle)
}

// cover sets the Spread from readings, and returns the bounds that a run needs.
func (r *searcher) cover(delays, offsets []reading, period int64, s *Spread) (b bounds) {
	// The widest values of a sample fall short of the range that it is drawn from, the more so the fewer they are.
	margin := leastMargin + 2/float64(len(offsets)+4)

	s.LowestCFO, s.HighestCFO = extent(offsets)
	if largest := max(-s.LowestCFO, s.HighestCFO); largest > harmlessOffset*r.cycle() {
		s.MaxCFO = min(largest*(1+margin)+harmlessOffset*r.cycle(), r.highestOffset())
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

// count runs the detector as a run would, for the number of devices and the noise. That is left out where it is slow.
func (r *searcher) count(c *cell, starts []int64, b bounds, isConjugated bool) error {
	const atomsPerResolution = 3
	delays := 1 + atomsPerResolution*float64(b.last-b.first)/r.resolution()
	offsets := 1 + atomsPerResolution*2*b.offset/r.cycle()
	atoms := float64(r.devices) * delays * offsets
	if atoms > countedAtoms || atoms*float64(r.length) > refusal.MaxDictionaryEntries/2 {
		return nil
	}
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
