package ingest

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/capture"
)

// alignStarts deals with files that say that they began at different times. With useDatetime, sample 0 becomes the
// first that all of them have. Without, the times may be a host's coarse ones, and are only reported.
func (f *files) alignStarts(useDatetime bool) error {
	timed := slices.DeleteFunc(slices.Clone(f.tracks), func(t *track) bool { return t.Start.Time.IsZero() })
	if useDatetime && len(timed) < len(f.tracks) {
		untimed := f.tracks[slices.IndexFunc(f.tracks, func(t *track) bool { return t.Start.Time.IsZero() })]
		return refusal.Errorf("use-datetime: %s does not say when it starts", untimed.Name)
	}
	if len(timed) < 2 {
		return nil
	}
	byStart := func(a, b *track) int { return a.Start.Time.Compare(b.Start.Time) }
	earliest, latest := slices.MinFunc(timed, byStart), slices.MaxFunc(timed, byStart)
	apart := latest.Start.Time.Sub(earliest.Start.Time)
	if err := capture.RefuseRollover(earliest.Track, latest.Track, f.info.SampleRate); err != nil {
		return err
	}
	if !useDatetime {
		f.warnOfStarts(earliest, latest, apart)
		return nil
	}
	for _, t := range f.tracks {
		t.skipped = f.samplesIn(latest.Start.Time.Sub(t.Start.Time))
		if t.Samples == 0 {
			continue
		}
		if t.Samples -= t.skipped; t.Samples <= 0 {
			return refusal.Errorf("use-datetime: by %s, %s ends before %s starts", t.Start.Field, t.Name, latest.Name)
		}
	}
	return nil
}

func (f *files) samplesIn(span time.Duration) int64 {
	return int64(math.Round(min(span.Seconds()*f.info.SampleRate, 1<<60)))
}

func (f *files) warnOfStarts(earliest, latest *track, apart time.Duration) {
	distance := apart.String()
	if f.info.SampleRate != 0 {
		distance += fmt.Sprintf(" (%d samples)", f.samplesIn(apart))
	}
	if apart == 0 || f.info.SampleRate != 0 && f.samplesIn(apart) == 0 {
		return
	}
	f.log.Warn().Msgf("by %s, %s starts %s after %s, and they are read as if they started together. "+
		"If the times are the radios', align the antennas with --use-datetime", latest.Start.Field, latest.Name, distance, earliest.Name)
}
