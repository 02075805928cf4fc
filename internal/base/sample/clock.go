package sample

import (
	"math"
	"time"
)

// MaxRate bounds a sample rate, so that a count of samples since 1970 fits 63 bits.
const MaxRate = 2e9

// ValidRate reports whether a sample rate can be used.
func ValidRate(rate float64) bool { return rate >= 1e-3 && rate <= MaxRate }

// Count is the number of samples in seconds + fraction. A float64 alone would round it for times since 1970.
func Count(seconds int64, fraction, rate float64) int64 {
	whole, rest := math.Modf(rate)
	return seconds*int64(whole) + int64(math.Round(float64(seconds)*rest+fraction*rate))
}

// Later is the time of the sample that comes count after the one at t. It is zero where that is unknown.
func Later(t time.Time, count int64, rate float64) time.Time {
	if count == 0 || t.IsZero() {
		return t
	} else if rate == 0 {
		return time.Time{}
	}
	return t.Add(time.Duration(math.Round(float64(count) * 1e9 / rate)))
}
