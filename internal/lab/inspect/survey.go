// Package inspect says what a capture holds and what is wrong with it.
//
// Take makes a Survey in one pass: levels, gaps, and excerpts of the samples. Search then finds the frames in those
// excerpts by matching pilots, Try runs the receiver on what it finds, and Diagnose compares that with what a run was told.
package inspect

import (
	"context"
	"errors"
	"io"
	"math/cmplx"
	"slices"
	"time"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/frontend"
)

const (
	// measuredValues bounds the samples whose levels are measured. The rest are only counted.
	measuredValues = 1 << 26
	// healthSpan is the instants by which antennas are judged at a time.
	healthSpan  = 256
	listedGaps  = 5
	feedSeconds = 2
)

// Antenna is one antenna's statistics.
type Antenna struct {
	Power float64 // about its DC
	DC    complex128
	// Faults is the share of the capture in each condition.
	Faults map[frontend.Condition]float64
}

// isConstant reports whether the antenna has nothing but its DC, up to rounding.
func (a *Antenna) isConstant() bool { return a.Power <= 1e-9*energy(a.DC) }

// Gap is samples that the source marked as lost.
type Gap struct{ Start, Length int64 }

// Survey is what one pass over a source shows.
type Survey struct {
	Format                sample.Format
	SampleRate, Frequency float64
	Start                 time.Time
	// Clock is the sender's count of sample 0, if HasClock.
	Clock          int64
	HasClock       bool
	Samples, Lost  int64
	Gaps, Restarts int
	FirstGaps      []Gap
	Measured       int64
	Antennas       []Antenna

	// lonePilots is how many a search has found, if it found no framing.
	lonePilots int

	encoding encoding
	excerpts excerpts
	// quiet is the antennas' covariance in the quietest moments of the excerpts.
	quiet   *covariance
	health  *frontend.Health
	pending []complex64 // not yet judged by health
	spans   float64     // judged so far
	decoded []complex64
}

// Take reads a file to its end, or a feed for two seconds. progress, if not nil, is told the samples read.
func Take(ctx context.Context, source ingest.Source, progress func(samples int64)) (*Survey, error) {
	info := source.Info()
	s := newSurvey(info)
	for reading := ctx; ; {
		run, err := source.Read(reading)
		if errors.Is(err, io.EOF) || err != nil && reading.Err() != nil {
			break
		} else if err != nil {
			return nil, err
		} else if run.Count == 0 {
			continue
		}
		if info.Live && s.Samples == 0 {
			var cancel context.CancelFunc
			reading, cancel = context.WithTimeout(ctx, feedSeconds*time.Second)
			defer cancel()
		}
		if err := s.add(run); err != nil {
			return nil, err
		}
		if progress != nil {
			progress(s.Samples)
		}
	}
	s.Frequency = source.Info().Frequency // a feed tells it only in its packets
	return s, s.finish()
}

func newSurvey(info ingest.Info) *Survey {
	s := &Survey{
		SampleRate: info.SampleRate,
		Antennas:   make([]Antenna, info.Antennas),
		excerpts:   excerpts{antennas: min(info.Antennas, keptAntennas), total: info.Samples},
		health:     frontend.NewHealth(info.Antennas),
	}
	for m := range s.Antennas {
		s.Antennas[m].Faults = map[frontend.Condition]float64{}
	}
	return s
}

func (s *Survey) add(run ingest.Run) error {
	if err := s.count(run); err != nil {
		return err
	}
	s.encoding.keepBytes(run)
	antennas := len(s.Antennas)
	isMeasured := s.Measured*int64(antennas) < measuredValues
	isKept := s.Restarts == 0 && s.excerpts.wants(run)
	if !isMeasured && !isKept {
		return nil
	}
	s.decoded = slices.Grow(s.decoded[:0], run.Count*antennas)[:run.Count*antennas]
	if err := run.Decode(s.decoded, 0); err != nil {
		return err
	}
	s.encoding.tally(s.decoded)
	if isMeasured {
		s.measure(s.decoded)
	}
	if isKept {
		s.excerpts.keep(run.Index, s.decoded, antennas)
	}
	return nil
}

// count notes a run's place on the timeline.
func (s *Survey) count(run ingest.Run) (err error) {
	if s.Samples == 0 {
		s.Start = run.Time
		s.SampleRate = max(s.SampleRate, run.SampleRate)
		s.Clock = run.Clock - run.Index
		s.HasClock = run.HasClock
		if s.Format, err = sample.Parse(run.Planes[0].Format); err != nil {
			return err
		}
	}
	if end := s.Samples + s.Lost; run.Index > end {
		s.Gaps++
		s.Lost += run.Index - end
		if s.Gaps <= listedGaps {
			s.FirstGaps = append(s.FirstGaps, Gap{Start: end, Length: run.Index - end})
		}
	}
	s.Samples += int64(run.Count)
	if run.Restart {
		s.Restarts++
	}
	return nil
}

// measure adds finite samples to each antenna's sums, and judges its health.
func (s *Survey) measure(samples []complex64) {
	for instant := range slices.Chunk(samples, len(s.Antennas)) {
		for m, x := range instant {
			s.Antennas[m].DC += complex128(x)
			s.Antennas[m].Power += energy(complex128(x))
		}
		s.Measured++
	}
	s.pending = append(s.pending, samples...)
	span := healthSpan * len(s.Antennas)
	judged := 0
	for ; judged+span <= len(s.pending); judged += span {
		s.judge(s.pending[judged:][:span])
	}
	s.pending = slices.Delete(s.pending, 0, judged)
}

func (s *Survey) judge(samples []complex64) {
	s.health.Judge(samples, s.Format.Rail())
	for m, condition := range s.health.Conditions {
		if condition != "" {
			s.Antennas[m].Faults[condition]++
		}
	}
	s.spans++
}

// finish turns the sums into means.
func (s *Survey) finish() error {
	if s.Samples == 0 {
		return errors.New("the input holds no samples")
	}
	if s.spans == 0 {
		s.judge(s.pending)
	}
	for m := range s.Antennas {
		a := &s.Antennas[m]
		a.DC /= complex(float64(s.Measured), 0)
		a.Power = max(a.Power/float64(s.Measured)-energy(a.DC), 0)
		for condition := range a.Faults {
			a.Faults[condition] /= s.spans
		}
	}
	s.excerpts.equalize(s.Antennas)
	s.quiet = newCovariance(s.excerpts.quietest(quietShare), s.excerpts.antennas)
	s.excerpts.sumLevels(s.quiet)
	return nil
}

// energy is |x|².
func energy(x complex128) float64 { return real(x * cmplx.Conj(x)) }
