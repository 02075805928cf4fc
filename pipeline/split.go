package pipeline

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// leastExaminedSNR spares the work on devices that say little about a frequency.
const leastExaminedSNR = 0.1

// split finds antennas that are tuned apart. What the devices leave of a block shows how each one's phase turns over the
// pilot, at each antenna. A device's own offset is the same at all of them, and the rest is the antenna's.
//
// A turn is the RMS of that phase over the pilot, in radians, with the sign of the offset.
type split struct {
	detection *detect.Config
	harmless  float64 // turn
	frames    int
	// isSuspect says that the antennas differ by more than chance, and isFound that they do so clearly and by enough to matter.
	isSuspect, isFound bool
	antennas           []antennaTurn

	pilot, atom, residual, along []complex128
	slopes                       []complex128 // of each path: what a turn of 1 adds to its atom
	channels                     [][]complex64
}

// antennaTurn is sums over the looks, which fade. The antenna's turn is evidence/weight.
type antennaTurn struct {
	evidence, weight float64
	// variance is that of evidence. bias is a look's variance from all but the noise, which may repeat, times its weight.
	variance, bias float64
}

func newSplit(c *Config, antennas int) *split {
	length, _ := c.Detect.Pilots.Dims()
	return &split{
		detection: &c.Detect, harmless: harmlessTurn * float64(length) / float64(length+c.Frame.PayloadSymbols),
		antennas: make([]antennaTurn, antennas), along: make([]complex128, antennas),
		pilot: make([]complex128, length), atom: make([]complex128, c.Detect.Rows()),
	}
}

func (s *split) shows(j *job) bool {
	if len(s.antennas) < 2 || len(j.solution.Devices) == 0 {
		return s.isFound
	}
	if s.frames++; s.isSuspect || s.frames <= firstExamined || s.frames%splitEvery == 0 {
		s.cancelDevices(j)
		s.measure(j.solution.Noise)
		s.decide()
	}
	return s.isFound
}

// cancelDevices sets the residual, and the slope and channel of each path.
func (s *split) cancelDevices(j *job) {
	s.residual, s.slopes, s.channels = s.residual[:0], s.slopes[:0], s.channels[:0]
	for _, x := range j.block.Samples {
		s.residual = append(s.residual, complex128(x))
	}
	antennas, pathChannels := len(s.antennas), j.solution.Paths
	for i := range j.solution.Devices {
		d := &j.solution.Devices[i]
		channels := pathChannels
		pathChannels = pathChannels[len(d.Paths)*antennas:]
		if d.SNR < leastExaminedSNR || len(s.channels) >= len(s.atom) {
			continue
		}
		if len(d.Paths) == 0 {
			s.cancel(d, d.DelaySamples, j.solution.Values[i*antennas:][:antennas])
		}
		for p, path := range d.Paths {
			s.cancel(d, path.DelaySamples, channels[p*antennas:][:antennas])
		}
	}
}

func (s *split) cancel(d *detect.Device, delay float64, channel []complex64) {
	for i := range s.pilot {
		s.pilot[i] = s.detection.Pilots.At(i, d.ID)
	}
	w, rows := s.detection.Waveform, len(s.atom)
	symbol := float64(w.SamplesPerSymbol())
	const nudge = 1e-3 // cycles over the pilot
	s.slopes = slices.Grow(s.slopes, rows)[:len(s.slopes)+rows]
	slope := s.slopes[len(s.slopes)-rows:]
	w.Receive(s.atom, s.pilot, delay, d.CFO/symbol)
	w.Receive(slope, s.pilot, delay, (d.CFO+nudge/float64(rows))/symbol)
	energy := sample.Energy(s.atom)
	cmplxs.AddScaled(slope, -cmplxs.Dot(s.atom, slope)/complex(energy, 0), s.atom)
	if size := sample.Energy(slope); size > 0 {
		cmplxs.ScaleReal(math.Sqrt(energy/size), slope)
	}
	s.channels = append(s.channels, channel)
	for m, gain := range channel {
		s.along[m] = complex128(gain)
	}
	for i, x := range s.atom {
		cmplxs.AddScaled(s.residual[i*len(channel):][:len(channel)], -x, s.along)
	}
}

// measure adds a look to the antennas' sums. Each counts in units of its own residual, so a loud frame has no more say.
func (s *split) measure(noise []float64) {
	const kept = 1 - 1.0/splitMemory
	rows, antennas := len(s.atom), len(s.antennas)
	left, look := make([]float64, antennas), make([]antennaTurn, antennas)
	for i, x := range s.residual {
		left[i%antennas] += sample.Power(x) / float64(max(rows-len(s.channels), 1))
	}
	for m, level := range noise {
		left[m] = max(left[m], level, math.SmallestNonzeroFloat32)
	}
	path := make([]antennaTurn, antennas)
	for p, channel := range s.channels {
		slope := s.slopes[p*rows:][:rows]
		clear(s.along)
		for i, x := range slope {
			cmplxs.AddScaled(s.along, cmplx.Conj(x), s.residual[i*antennas:][:antennas])
		}
		var all antennaTurn
		energy := sample.Energy(slope)
		for m, gain := range channel {
			path[m].evidence = real(cmplx.Conj(complex128(gain))*s.along[m]) / left[m]
			path[m].weight = sample.Power(complex128(gain)) * energy / left[m]
			all.evidence += path[m].evidence
			all.weight += path[m].weight
		}
		for m := 0; m < antennas && all.weight > 0; m++ {
			look[m].evidence += path[m].evidence - path[m].weight*all.evidence/all.weight
			look[m].weight += path[m].weight
		}
	}
	for m, l := range look {
		a := &s.antennas[m]
		if noise[m] == 0 {
			*a = antennaTurn{}
			continue
		}
		a.evidence = kept*a.evidence + l.evidence
		a.weight = kept*a.weight + l.weight
		a.variance = kept*kept*a.variance + l.weight/2
		a.bias = kept*a.bias + (1-noise[m]/left[m])/2
	}
}

// decide compares the antennas' turns with their errors, by a χ² test.
func (s *split) decide() {
	var chiSquare, count float64
	var all antennaTurn
	for _, a := range s.antennas {
		if a.weight > 0 {
			chiSquare += a.evidence * a.evidence / a.variance
			count++
			all.evidence += a.evidence * a.evidence / a.weight
			all.weight += a.weight
			all.bias += a.bias
		}
	}
	limit := 3*count + 20 // over ten standard deviations, since the residual's own power is estimated too
	matters := all.evidence > s.harmless*s.harmless*all.weight+4*all.bias
	s.isSuspect, s.isFound = matters && chiSquare > limit/2, matters && chiSquare > limit
}
