package inspect

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Payload is the part of a frame, besides the pilot, in which the devices send at their pilots' power.
type Payload struct {
	// PayloadSymbols is 0 if there is none. PayloadStart counts samples from the pilot's start.
	PayloadStart, PayloadSymbols int
	// isUnknown says that the frames cannot show its edges, or whether there is one.
	isUnknown bool
}

// PayloadWindow is the Payload as --payload-window takes it.
func (p Payload) PayloadWindow() string {
	return fmt.Sprintf("%d:%d", p.PayloadStart, p.PayloadSymbols)
}

// ifKnown leaves out a window that is good enough only to keep the silence clear of it.
func (p Payload) ifKnown() Payload {
	if p.isUnknown {
		return Payload{isUnknown: true}
	}
	return p
}

// sending is how the power at each sample of the busy frames compares with that of their pilots.
type sending struct {
	// share is 1 at the pilots' power, and 0 at the noise's.
	share []float64
	// evidence is above 0 where each frame has its own pilot's power. A beacon has the same in all, as silence has.
	evidence []float64
	// isFaint says that the pilots stand too little out of each sample's scatter to place an edge to a sample.
	isFaint bool
}

// findPayload takes the whitened power of the noise. Delays blur the payload's edges just as they do the pilot's, so
// it measures from one to the other.
func (r *searcher) findPayload(c cell, period int, noise float64) Payload {
	w := r.Waveform
	pilot, step := w.Length(r.length), w.Length(1)
	blur := (1 + int(math.Ceil(c.MaxDelay))) * w.DelayUnit()
	lead := 2 * blur
	if period < pilot+step || math.IsInf(noise, 0) {
		return Payload{isUnknown: period >= pilot+step}
	}
	s := r.sendingIn(c.busy, lead, period+2*lead, noise)
	if s == nil {
		return Payload{isUnknown: true}
	}
	first, end := bestStretch(s.evidence[lead+pilot : lead+period])
	first, end = first+lead+pilot, end+lead+pilot
	if end-first < max(step*3/4, 2*blur+step/2) { // the pilots of late devices reach that far
		return Payload{isUnknown: s.isFaint}
	}
	if s.isFaint {
		first, end = max(first-lead-2*blur, pilot), min(end-lead+2*blur, period)
		return Payload{PayloadStart: first, PayloadSymbols: w.SymbolsIn(end - first + step - 1), isUnknown: true}
	}

	late := 0.0
	start := pilot
	if rise, isClear := s.edge(lead, blur, true); isClear {
		late = rise - float64(lead)
	}
	if fall, isClear := s.edge(lead+pilot, blur, false); isClear && first-lead-pilot >= blur {
		late = fall - float64(lead+pilot)
	}
	if first-lead-pilot >= blur {
		rise, _ := s.edge(first, blur, true)
		gap := rise - late - float64(lead+pilot)
		if whole := math.Round(gap/float64(step)) * float64(step); math.Abs(gap-whole) <= snapResolutions*r.resolution() {
			gap = whole
		}
		start = pilot + max(int(math.Round(gap)), 0)
	}
	fall, _ := s.edge(end, blur, false)
	if end > lead+period-blur && s.share[lead+period-1-blur/2] > 0.5 {
		fall = late + float64(lead+period) // it runs into the next frame
	}
	steps := int(math.Round((fall - late - float64(lead+start)) / float64(step)))
	if start > pilot && steps > 1 && w.DelayUnit() > 1 {
		start = r.atPeaks(c, start, steps)
	}
	return Payload{PayloadStart: start, PayloadSymbols: w.SymbolsIn(min(steps*step, period-start))}
}

// atPeaks moves the start of so many pulses by up to half a symbol, to where they do not disturb each other. Their
// power is steadiest there.
func (r *searcher) atPeaks(c cell, start, count int) int {
	symbols := make([]complex64, count*r.excerpts.antennas)
	unsteadiness := func(start int) (total float64) {
		for _, frame := range c.frames {
			at := frame.start + int64(math.Round(frame.delay)) + int64(start)
			if frame.devices != nil && r.demodulate(symbols, at, tuning{}) {
				mean, variance := stat.MeanVariance(r.survey.quiet.envelope(symbols), nil)
				total += variance / (mean * mean)
			}
		}
		return total
	}
	best, least := start, steadier*unsteadiness(start)
	for other := start - r.Waveform.DelayUnit()/2; other <= start+r.Waveform.DelayUnit()/2; other++ {
		if value := unsteadiness(other); value < least {
			best, least = other, value
		}
	}
	return best
}

// sendingIn looks at so many samples of each frame, from lead before its pilot. It is nil if the pilots add no power.
func (r *searcher) sendingIn(starts []int64, lead, length int, noise float64) *sending {
	s := &sending{share: make([]float64, length), evidence: make([]float64, length)}
	mean := make([]float64, length)
	pilot := r.Waveform.Length(r.length)
	frames, weight, contrast := 0.0, 0.0, 0.0
	for _, start := range starts {
		powers := r.survey.quiet.envelope(r.excerpts.at(start-int64(lead), length))
		if len(powers) == 0 {
			continue
		}
		middle := powers[lead+pilot/4:][:max(pilot*5/8, 1)] // which late devices fill too
		ceiling := impulseCeiling * max(quantile(middle, 0.5), noise)
		for i := range powers {
			powers[i] = min(powers[i], ceiling)
		}
		level := max(stat.Mean(middle, nil), noise)
		for i, power := range powers {
			s.share[i] += (power - noise) / level
			s.evidence[i] -= power/level + math.Log(level)
			mean[i] += power
		}
		frames++
		weight += 1 - noise/level
		contrast += noise/level - 1 - math.Log(noise/level)
	}
	if !(weight > 0) {
		return nil
	}
	s.isFaint = weight*math.Sqrt(float64(r.excerpts.antennas)/frames) < payloadSigmas
	floats.Scale(1/weight, s.share)
	for i := range mean { // the log-likelihood ratio to one level for all frames, with the benefit of the doubt
		s.evidence[i] += frames*(1+math.Log(mean[i]/frames+1e-30)) + min(contrast/3, payloadDoubt*frames)
	}
	return s
}

// edge places a rise or a fall that lies within blur of a sample, by the area under it. It is not clear, and stays at
// that sample, unless its other side is silent.
func (s *sending) edge(at, blur int, isRise bool) (place float64, isClear bool) {
	area := floats.Sum(s.share[at-blur : at+blur])
	outside, place := s.share[at+blur:][:blur/2+1], float64(at-blur)+area
	if isRise {
		outside, place = s.share[at-blur-blur/2-1:at-blur], float64(at+blur)-area
	}
	if stat.Mean(outside, nil) > 0.4 {
		return float64(at), false
	}
	return place, true
}

// bestStretch is the one whose values add up to most.
func bestStretch(values []float64) (first, end int) {
	from, sum, most := 0, 0.0, 0.0
	for i, value := range values {
		if sum += value; sum <= 0 {
			from, sum = i+1, 0
		} else if sum > most {
			first, end, most = from, i+1, sum
		}
	}
	return first, end
}
