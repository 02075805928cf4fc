package protocol

import (
	"cmp"
	"fmt"
	"math"
)

// This file checks what a VITA 49 sender states against what it sends.

const (
	// stampPairs are judged together, and the first verdict needs half as many.
	stampPairs = 16
	// Stamps do not fit from this many eighths of the pairs on. Fewer are gaps, strays or a restart.
	misfitEighths = 3
	// wildByStray is how many pairs one wild stamp spoils.
	wildByStray = 2
	// sameRate is the part by which a sender may trim its rate, and the frames still fit.
	sameRate = 1e-4

	countingLimits = "a loss of 8 or more packets in a row cannot be measured, and several streams must all be heard from their first packet"
)

// vitaStamps keeps the latest pairs of packets that followed each other by their counters.
type vitaStamps struct {
	last  vitaPacket
	bits  int // of its payload
	pairs [stampPairs]stampPair
	// count is of all pairs so far, and judged is what it was at the last verdict.
	count, judged int
}

// stampPair is how far the stamp moved over a payload.
type stampPair struct {
	seconds, fraction float64
	bits              int
}

func (s *vitaStamps) add(p vitaPacket) {
	if s.bits > 0 && p.tsf == s.last.tsf && p.counter == (s.last.counter+1)&vitaCounterMask {
		s.pairs[s.count%stampPairs] = stampPair{float64(p.seconds - s.last.seconds), float64(int64(p.fraction - s.last.fraction)), s.bits}
		s.count++
	}
	s.bits, p.payload = p.payloadBits(), nil
	s.last = p
}

func (s *vitaStamps) hasEnough() bool { return s.last.tsf == tsfNone || s.count >= stampPairs/2 }

// stampVerdict is how the stamps compare with the samples.
type stampVerdict struct {
	// Both are false where there are too few to tell.
	isFit, isMisfit bool
	// isWild says that no number of antennas, format or rate could make them fit.
	isWild bool
	// ratio is the samples by the stamps over those in the packets, where that is steady and not 1.
	ratio float64
}

func (s *vitaStamps) judge(as vitaSettings, antennas int) (v stampVerdict) {
	if s.last.tsf == tsfNone || s.count == 0 || as.rate == 0 && s.last.needsRate() {
		return v
	}
	pairs := s.pairs[:min(s.count, stampPairs)]
	var misfits, wild, steady int
	for _, pair := range pairs {
		count, elapsed := float64(pair.bits/(2*as.bits*antennas)), pair.fraction
		if s.last.tsf == tsfPicoseconds {
			elapsed = (pair.seconds + pair.fraction*1e-12) * as.rate
		} else if s.last.needsRate() {
			elapsed += pair.seconds * as.rate
		}
		jitter := 0.5
		if s.last.tsf == tsfPicoseconds {
			jitter = coarseJitter(count, as.rate)
		}
		if count == 0 || math.Abs(elapsed-count) <= jitter {
			continue
		}
		misfits++
		if isOnGrid := math.Abs(elapsed-math.Round(elapsed)) < exactSamples; elapsed < count || !isOnGrid {
			wild++
		}
		if steady == 0 || math.Abs(elapsed/count/v.ratio-1) < 1e-4 {
			v.ratio = elapsed / count
			if elapsed > 1.5 { // stamps that stand still or count packets are steady too
				steady++
			}
		}
	}
	if v.isFit = 8*misfits < misfitEighths*len(pairs) && wild <= wildByStray; v.isFit || !s.hasEnough() {
		return stampVerdict{isFit: v.isFit}
	} else if steady >= misfits-1 {
		return stampVerdict{isMisfit: true, ratio: v.ratio}
	}
	return stampVerdict{isMisfit: true, isWild: 4*wild >= misfits}
}

// settle decides how a stream's data are read, and reports whether they can be. The user overrules the context, unless
// the stamps bear the context out and not the user.
func (v *VITA) settle(s *vitaStream) bool {
	if !v.keepsRate(s) {
		return false
	}
	stated := s.stated
	stated.rate = cmp.Or(stated.rate, v.SampleRate)
	if stated.bits == 0 {
		stated.kind, stated.bits = v.Format.Kind, v.Format.Bits
	}
	byFormat := stated
	if isPacked := stated.bits%8 != 0; !v.Format.IsZero() && !isPacked { // no --format names packed items
		byFormat.kind, byFormat.bits = v.Format.Kind, v.Format.Bits
	}
	byRate, byBoth := stated, byFormat
	if v.contradictsRate(stated.rate) {
		byRate.rate, byBoth.rate = v.SampleRate, v.SampleRate
	}
	s.used, s.isSettled = byBoth, true
	for _, reading := range []vitaSettings{byBoth, byFormat, byRate, stated} {
		if s.stamps.judge(reading, v.Antennas).isFit {
			s.used = reading
			break
		}
	}

	if s.used.rate == stated.rate && stated.rate != 0 {
		v.checkRate("the VITA 49 context", stated.rate)
	} else {
		v.rateFor("the VITA 49 context", stated.rate)
	}
	if byFormat != stated && s.used.bits == byFormat.bits {
		v.Log.Warn().Int("bits", stated.bits).Msg("the sender's context contradicts --format, which overrules it")
	} else if byFormat != stated {
		v.Log.Warn().Int("bits", stated.bits).Msg("the sender's context contradicts --format, and is believed, since its timestamps bear it out")
	}
	return true
}

// keepsRate is false while a stream has left the rate that its frames were laid out for. It may move towards the user's.
func (v *VITA) keepsRate(s *vitaStream) bool {
	rate := s.stated.rate
	if s.keptRate == 0 || math.Abs(rate/s.keptRate-1) < sameRate {
		s.keptRate = rate
		return true
	}
	change := fmt.Sprintf("the sender changed its sample rate from %.10g to %.10g S/s", s.keptRate, rate)
	if isNearer := v.SampleRate != 0 && math.Abs(rate-v.SampleRate) < math.Abs(s.keptRate-v.SampleRate); !isNearer {
		v.Log.Warn().Msg(change + ", which the frames' layout in samples does not fit. Its samples are left out until it changes back: " +
			"start again with the --period and windows of the new rate")
		return false
	}
	v.Log.Warn().Msg(change + ", which is nearer to --sample-rate, so framing starts again")
	s.keptRate, s.stamps = rate, vitaStamps{}
	return true
}

// checkStamps decides at a stream's first packet what places them, and says so whenever their stamps do not fit.
func (v *VITA) checkStamps(s *vitaStream, p vitaPacket) {
	isFirst := !s.hasBegun
	if s.isCounted || !isFirst && s.stamps.count < s.stamps.judged+stampPairs {
		return
	}
	s.hasBegun, s.stamps.judged = true, s.stamps.count
	switch verdict := s.stamps.judge(s.used, v.Antennas); {
	case v.clock == byPackets:
		s.isCounted = true
	case p.tsf == tsfNone && isFirst:
		v.Log.Warn().Msg("the VITA 49 packets have no fractional timestamp: " + countingLimits)
	case verdict.isWild && isFirst && v.clock == "":
		s.isCounted = true
		v.Log.Warn().Msg("the VITA 49 timestamps do not fit the samples, so packets are counted instead, as ?clock=packets asks for: " +
			countingLimits)
	case verdict.ratio != 0:
		v.Log.Warn().Msgf("the VITA 49 timestamps advance %.4g times as fast as the samples: check --antennas, --format and --sample-rate. "+
			"If those are right and the sender leaves nothing out, count packets instead, with ?clock=packets", verdict.ratio)
	case verdict.isMisfit:
		v.Log.Warn().Msg("the VITA 49 timestamps do not fit the samples, so frames are lost or misplaced: count packets instead, with ?clock=packets")
	}
}
