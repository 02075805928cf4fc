package capture

import (
	"fmt"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/sigmf"
)

// Start is when a track's first sample was taken.
type Start struct {
	Time time.Time
	// Field names where the file says so.
	Field string
}

// placeCaptures puts a recording's captures on its timeline. core:datetime may be the radio's clock or a host's coarse
// one, and only the user knows which. So it is followed when asked, and otherwise a disagreement is a warning.
func (r *Recording) placeCaptures(name string, meta sigmf.Meta, rate float64, useDatetime bool) ([]sigmf.Segment, error) {
	counted, err := meta.Segments()
	if err != nil {
		return nil, err
	}
	times, unreadable := countDatetimes(counted)
	switch {
	case unreadable != nil && useDatetime:
		return nil, unreadable
	case unreadable != nil:
		r.Warnings = append(r.Warnings, fmt.Sprintf("%s: %v, and is left out", name, unreadable))
	}
	switch {
	case useDatetime && times == 0:
		return nil, refusal.Errorf("use-datetime: the recording has no core:datetime")
	case useDatetime && rate == 0:
		return nil, refusal.Errorf("use-datetime: the recording has no core:sample_rate, so give --sample-rate")
	case rate == 0 && times > 1:
		r.Warnings = append(r.Warnings, name+": its core:datetime may show gaps, which only --sample-rate and --use-datetime can measure")
	}
	if rate == 0 {
		return counted, nil
	}
	timed, disagreements := sigmf.PlaceByDatetime(counted, rate)
	if useDatetime {
		return timed, nil
	}
	if len(disagreements) > 0 {
		r.Warnings = append(r.Warnings, describeDisagreements(name, disagreements))
	}
	return counted, nil
}

func countDatetimes(captures []sigmf.Segment) (times int, unreadable error) {
	for _, c := range captures {
		if _, err := sigmf.ParseDatetime(c.Datetime); err == nil {
			times++
		} else if c.Datetime != "" {
			unreadable = err
		}
	}
	return times, unreadable
}

func describeDisagreements(name string, all []sigmf.Disagreement) string {
	first := all[0]
	return fmt.Sprintf("%s: core:datetime disagrees with the sample count in %d of its captures, first by %+d samples at sample %d. "+
		"If the times are the radio's, samples were lost and the frames after them are misplaced: follow the times with --use-datetime",
		name, len(all), first.Ahead, first.SampleStart)
}

// sigmfStart counts back from the first capture that has a time.
func sigmfStart(captures []sigmf.Segment, rate float64) Start {
	for _, c := range captures {
		if c.Restart {
			break
		}
		if at, err := sigmf.ParseDatetime(c.Datetime); err == nil {
			return Start{Time: sample.Later(at, -c.Index, rate), Field: "core:datetime"}
		}
	}
	return Start{}
}

// clockByDatetime lets --pin-clock count on core:datetime, where the recording has no count of the sender's.
func clockByDatetime(segments []Segment, start time.Time, rate float64) {
	for i := range segments {
		s := &segments[i]
		if s.Restart {
			start = sample.Later(s.Time, -s.Index, rate)
		}
		if !s.HasClock && !start.IsZero() {
			s.Clock = sample.Count(start.Unix(), float64(start.Nanosecond())/1e9, rate) + s.Index
			s.HasClock = true
		}
	}
}
