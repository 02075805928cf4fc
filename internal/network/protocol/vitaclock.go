package protocol

import (
	"math"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

const (
	// exactSamples is how near a whole number of samples a time must be to count as exact.
	exactSamples = 0.01
	// A coarse clock is off by up to two ticks of a microsecond, or two samples where that is more.
	jitterSeconds = 2e-6
	jitterSamples = 2
)

// vitaClock places a stream's packets. Some senders stamp them with a coarse clock, so a time between two samples
// is moved to where the counter says that the packet belongs.
type vitaClock struct {
	// A packet that does not follow from the trusted one becomes the trusted one only when the next follows from it.
	trusted, recent vitaAnchor
}

type vitaAnchor struct {
	packet          vitaPacket
	position, count int64
	rate            float64
}

// place returns the sender's count of a packet's first instant, and its time if it has one.
func (c *vitaClock) place(p vitaPacket, count int64, rate float64) (int64, time.Time) {
	p.payload = nil
	here := vitaAnchor{packet: p, count: count, rate: rate}
	switch {
	case p.tsf == tsfNone:
		const half = (vitaCounterMask + 1) / 2
		step := (p.counter-c.recent.packet.counter+half)&vitaCounterMask - half
		here.position = c.recent.position + int64(step)*c.recent.count
		c.recent = here
		return here.position, time.Time{}
	case p.tsf == tsfFreeRunning, p.tsf == tsfSamples && p.tsi == tsiNone:
		return int64(p.fraction), time.Time{}
	case p.tsf == tsfSamples:
		samples := int64(p.fraction)
		return sample.Count(p.seconds, 0, rate) + samples, sample.Later(p.second(), samples, rate)
	}
	var follows bool
	if here.position, follows = c.trusted.predict(p, rate); !follows {
		here.position, follows = c.recent.predict(p, rate)
	}
	if follows {
		c.trusted = here
	} else {
		here.position = sample.Count(p.seconds, float64(p.fraction)*1e-12, rate)
	}
	c.recent = here
	return here.position, p.second().Add(time.Duration(p.fraction / 1000))
}

// predict places a packet by its distance from the anchor, if that is exact or the counter vouches for it.
func (a vitaAnchor) predict(p vitaPacket, rate float64) (position int64, follows bool) {
	seconds := float64(p.seconds-a.packet.seconds) + (float64(p.fraction)-float64(a.packet.fraction))*1e-12
	elapsed := seconds * rate
	if a.rate != rate || math.Abs(elapsed) > 1<<32 {
		return 0, false
	}
	if math.Abs(elapsed-math.Round(elapsed)) < exactSamples {
		return a.position + int64(math.Round(elapsed)), true
	}
	steps := int64(math.Round(elapsed / float64(a.count)))
	jitter := coarseJitter(float64(a.count), rate)
	counterAgrees := int(steps&vitaCounterMask) == (p.counter-a.packet.counter)&vitaCounterMask
	return a.position + steps*a.count, counterAgrees && math.Abs(elapsed-float64(steps*a.count)) <= jitter
}

// coarseJitter is how many samples the stamp of a packet with so many may be off by.
func coarseJitter(count, rate float64) float64 {
	return min(max(jitterSamples, jitterSeconds*rate), count/4)
}

// second is the whole second of the packet's time.
func (p vitaPacket) second() time.Time {
	if p.tsi == tsiGPS {
		return fromGPS(p.seconds)
	}
	return time.Unix(p.seconds, 0)
}

// gpsEpoch is 6 January 1980, in seconds since 1970.
const gpsEpoch = 315_964_800

// leapSeconds has the first moment after each leap second since then. GPS time counts them, and Unix time does not.
var leapSeconds = func() (moments []int64) {
	for _, month := range [][2]int{
		{1981, 7}, {1982, 7}, {1983, 7}, {1985, 7}, {1988, 1}, {1990, 1}, {1991, 1}, {1992, 7}, {1993, 7},
		{1994, 7}, {1996, 1}, {1997, 7}, {1999, 1}, {2006, 1}, {2009, 1}, {2012, 7}, {2015, 7}, {2017, 1},
	} {
		moments = append(moments, time.Date(month[0], time.Month(month[1]), 1, 0, 0, 0, 0, time.UTC).Unix())
	}
	return moments
}()

func fromGPS(seconds int64) time.Time {
	unix := seconds + gpsEpoch
	for _, moment := range leapSeconds {
		if unix > moment {
			unix--
		}
	}
	return time.Unix(unix, 0)
}
