package sigmf

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// datetimeLayouts are with each spelling of a zone, and without one. Go reads a fraction after the seconds by itself.
var datetimeLayouts = []string{
	"2006-01-02T15:04:05Z07:00", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07", "2006-01-02T15:04:05",
	"20060102T150405Z0700", "20060102T150405",
}

var (
	spaceAfterDate = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)[ _]+`)
	namedUTC       = regexp.MustCompile(`(UTC|GMT|[+-]00:?00 ?(Z|UTC))$`)
	belowMicros    = regexp.MustCompile(`[.,]\d{7}`)
)

// ParseDatetime reads core:datetime as writers spell it. A time without a zone is UTC, the only zone that SigMF allows.
func ParseDatetime(text string) (time.Time, error) {
	plain := spaceAfterDate.ReplaceAllString(strings.ToUpper(strings.TrimSpace(text)), "${1}T")
	plain = strings.ReplaceAll(namedUTC.ReplaceAllString(plain, "Z"), " ", "")
	for _, layout := range datetimeLayouts {
		if at, err := time.Parse(layout, plain); err == nil {
			return at, nil
		}
	}
	return time.Time{}, fmt.Errorf("core:datetime %q is not a time such as 2026-03-01T10:00:00.25Z", text)
}

// resolution is the seconds by which the Datetime may be rounded. Most writers stop at microseconds, which is several
// samples above 1 MS/s. Fewer digits are taken for zeros left out.
func (c Capture) resolution() float64 {
	if belowMicros.MatchString(c.Datetime) {
		return 1e-9
	}
	return 1e-6
}

// Disagreement is a capture whose core:datetime is not where the count of samples puts it.
type Disagreement struct {
	Capture
	// Ahead is by how many samples the time is later.
	Ahead int64
}

// PlaceByDatetime moves the segments to their times: a later time is a gap, and a much earlier one a restart.
func PlaceByDatetime(segments []Segment, rate float64) (placed []Segment, disagreements []Disagreement) {
	placed = slices.Clone(segments)
	clock := sample.RadioClock{Rate: rate}
	var first time.Time
	var lost int64
	for i, s := range segments {
		if s.Restart {
			clock = sample.RadioClock{Rate: rate}
		}
		// A capture of ours has the sender's own count, which is better than any time.
		if at, err := ParseDatetime(s.Datetime); err == nil && s.Clock == nil {
			if !clock.IsSet() {
				first = at
			}
			clock.Resolution = max(clock.Resolution, s.resolution())
			elapsed := sample.Stamp{Seconds: at.Unix() - first.Unix(), Fraction: float64(at.Nanosecond()-first.Nanosecond()) / 1e9}
			step, ahead := clock.Observe(s.Index, elapsed, false)
			if step == sample.Gap {
				lost += ahead
			}
			if step != sample.Set && step != sample.Agrees {
				disagreements = append(disagreements, Disagreement{s.Capture, ahead})
			}
			placed[i].Restart = s.Restart || step == sample.Reset
		}
		placed[i].Index += lost
	}
	return placed, disagreements
}
