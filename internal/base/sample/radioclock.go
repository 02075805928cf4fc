package sample

import "math"

const (
	// A retune's time may be off by what the radio's driver holds in hand. UHD's largest packets have about 2000
	// samples, so two of them are allowed for, or a millisecond where that is more.
	retuneSamples = 4096
	retuneSeconds = 1e-3
	// A time that is less than this many samples from the count agrees with it. Rounding alone gives up to a half.
	roundingSamples = 0.95
	// A radio may sample exactly halfway between two counts. The tie is moved aside, so that all such times round alike.
	tieBreak = 1e-4
	// longestGap, in samples, is where a jump ahead becomes a new clock.
	longestGap = 1 << 40
)

// Stamp is a time as radios give it. One float64 would be too coarse for times since 1970.
type Stamp struct {
	Seconds  int64
	Fraction float64
}

// Since is the seconds from an earlier Stamp.
func (s Stamp) Since(earlier Stamp) float64 {
	return float64(s.Seconds-earlier.Seconds) + (s.Fraction - earlier.Fraction)
}

// Step is what a new time means for a stream.
type Step int

// The steps.
const (
	// Set: it is the first time, so nothing relates it to the samples before it.
	Set Step = iota
	// Agrees: it repeats what the count of samples already said.
	Agrees
	// Gap: samples were lost.
	Gap
	// Ignored: it is slightly off with nothing lost, as after a retune, and the count is kept.
	Ignored
	// Reset: it belongs to a new clock.
	Reset
)

// RadioClock follows a stream whose samples are counted without gaps, and whose times are the only trace of a loss.
// Each time is rounded against the clock's zero and never against the time before it, so that errors cannot add up.
type RadioClock struct {
	Rate float64
	// Resolution is how coarse the times are, in seconds.
	Resolution float64

	isSet bool
	first Stamp
	shift int64
}

// IsSet reports whether a time has been seen.
func (c *RadioClock) IsSet() bool { return c.isSet }

// At is the radio's count of the sample that the stream counts as index.
func (c *RadioClock) At(index int64) int64 { return index + c.shift }

// Observe takes the time of the sample at index. Retuned says that the frequency changed there too. It also returns
// the samples by which the time is ahead of the count.
func (c *RadioClock) Observe(index int64, at Stamp, retuned bool) (Step, int64) {
	wholeRate, restOfRate := math.Modf(c.Rate)
	base := at.Seconds * int64(wholeRate)
	rest := float64(at.Seconds)*restOfRate + at.Fraction*c.Rate
	shift := base + int64(math.Floor(rest+0.5+tieBreak)) - index
	ahead := shift - c.shift

	step := c.judge(at, float64(base-c.At(index))+rest, retuned)
	if step == Set || step == Reset {
		c.isSet, c.first = true, at
	}
	if step != Agrees && step != Ignored {
		c.shift = shift
	}
	return step, ahead
}

func (c *RadioClock) judge(at Stamp, ahead float64, retuned bool) Step {
	isSlight := math.Abs(ahead) <= max(retuneSamples, retuneSeconds*c.Rate)
	switch {
	case !c.isSet:
		return Set
	case math.Abs(ahead) < roundingSamples*max(1, c.Resolution*c.Rate):
		return Agrees
	case at.Since(c.first) <= 0:
		return Reset
	case isSlight && (ahead < 0 || retuned):
		return Ignored
	case ahead < 0 || ahead > longestGap:
		return Reset
	}
	return Gap
}
