// Package inspect says what a capture holds and what is wrong with it.
package inspect

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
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
	// The search for frames uses the longest early stretch without a gap, of the first antennas.
	keptAntennas, keptInstants = 16, 1 << 19
	// flatValues are kept as they were interleaved, to check the antenna count.
	flatValues  = 1 << 18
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
	FirstGaps      [][2]int64 // start and length
	Measured       int64
	Antennas       []Antenna

	notFinite, extreme, nearRails int64
	parts                         [2]float64 // the energy of I and of Q
	stretch, longest              stretch
	flat, pending                 []complex64
	health                        *frontend.Health
	spans                         float64
}

// stretch is consecutive instants of the kept antennas.
type stretch struct {
	index    int64
	antennas int
	samples  []complex64
}

func (s *stretch) instants() int { return len(s.samples) / max(s.antennas, 1) }

// Take reads a file to its end, or a feed for two seconds.
func Take(ctx context.Context, source ingest.Source) (*Survey, error) {
	info := source.Info()
	s := &Survey{SampleRate: info.SampleRate, Antennas: make([]Antenna, info.Antennas), health: frontend.NewHealth(info.Antennas)}
	for m := range s.Antennas {
		s.Antennas[m].Faults = map[frontend.Condition]float64{}
	}
	for reading := ctx; ; {
		run, err := source.Read(reading)
		if errors.Is(err, io.EOF) || err != nil && reading.Err() != nil {
			break
		} else if err != nil {
			return nil, err
		} else if run.Count == 0 {
			continue
		} else if info.Live && s.Samples == 0 {
			var cancel context.CancelFunc
			reading, cancel = context.WithTimeout(ctx, feedSeconds*time.Second)
			defer cancel()
		}
		if err := s.add(run); err != nil {
			return nil, err
		}
	}
	if s.Frequency = source.Info().Frequency; s.Samples == 0 {
		return nil, errors.New("the input holds no samples")
	}
	s.finish()
	return s, nil
}

func (s *Survey) add(run ingest.Run) (err error) {
	if s.Samples == 0 {
		s.Start, s.SampleRate, s.Clock, s.HasClock = run.Time, max(s.SampleRate, run.SampleRate), run.Clock-run.Index, run.HasClock
		if s.Format, err = sample.Parse(run.Planes[0].Format); err != nil {
			return err
		}
	}
	if end := s.Samples + s.Lost; run.Index > end {
		if s.Gaps, s.Lost = s.Gaps+1, s.Lost+run.Index-end; s.Gaps <= listedGaps {
			s.FirstGaps = append(s.FirstGaps, [2]int64{end, run.Index - end})
		}
	}
	if s.Samples += int64(run.Count); run.Restart {
		s.Restarts++
	}
	antennas := len(s.Antennas)
	if s.Measured*int64(antennas) >= measuredValues {
		return nil
	}
	held := len(s.pending)
	s.pending = slices.Grow(s.pending, run.Count*antennas)[:held+run.Count*antennas]
	if err := run.Decode(s.pending[held:], 0); err != nil {
		return err
	}
	s.measure(s.pending[held:])
	s.keep(run, s.pending[held:])
	rest := s.pending
	for ; len(rest) >= healthSpan*antennas; rest = rest[healthSpan*antennas:] {
		s.judge(rest[:healthSpan*antennas])
	}
	s.pending = s.pending[:copy(s.pending, rest)]
	return nil
}

// measure replaces what is not finite by zero.
func (s *Survey) measure(samples []complex64) {
	for instant := range slices.Chunk(samples, len(s.Antennas)) {
		for m, x := range instant {
			re, im := float64(real(x)), float64(imag(x))
			if size := max(math.Abs(re), math.Abs(im)); !(size <= math.MaxFloat32) {
				s.notFinite, instant[m] = s.notFinite+1, 0
				continue
			} else if size > 1e12 || size != 0 && size < 1e-15 {
				s.extreme++
			} else if size > 0.75 {
				s.nearRails++
			}
			a := &s.Antennas[m]
			a.DC, a.Power, s.parts = a.DC+complex(re, im), a.Power+re*re+im*im, [2]float64{s.parts[0] + re*re, s.parts[1] + im*im}
		}
		s.Measured++
	}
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

func (s *Survey) keep(run ingest.Run, samples []complex64) {
	s.flat = append(s.flat, samples[:min(len(samples), flatValues-len(s.flat))]...)
	if s.longest.instants() >= keptInstants || s.Restarts > 0 {
		return
	}
	if s.stretch.antennas == 0 || run.Index != s.stretch.index+int64(s.stretch.instants()) {
		s.stretch = stretch{index: run.Index, antennas: min(len(s.Antennas), keptAntennas)}
	}
	for instant := range slices.Chunk(samples, len(s.Antennas)) {
		s.stretch.samples = append(s.stretch.samples, instant[:s.stretch.antennas]...)
	}
	if s.stretch.instants() > s.longest.instants() {
		s.longest = s.stretch
	}
}

func (s *Survey) finish() {
	if s.spans == 0 {
		s.judge(s.pending)
	}
	for m := range s.Antennas {
		a := &s.Antennas[m]
		a.DC /= complex(float64(s.Measured), 0)
		a.Power = max(a.Power/float64(s.Measured)-real(a.DC*cmplx.Conj(a.DC)), 0)
		for condition := range a.Faults {
			a.Faults[condition] /= s.spans
		}
	}
	for i, x := range s.longest.samples { // the search treats all antennas alike
		a := &s.Antennas[i%s.longest.antennas]
		if s.longest.samples[i] = 0; a.Power > 1e-9*real(a.DC*cmplx.Conj(a.DC)) {
			s.longest.samples[i] = complex64((complex128(x) - a.DC) / complex(math.Sqrt(a.Power), 0))
		}
	}
}

// Doubts says why the datatype or the antenna count looks wrong.
func (s *Survey) Doubts() (doubts []string) {
	values := float64(s.Measured) * float64(len(s.Antennas))
	switch balance := s.parts[0] / s.parts[1]; {
	case float64(s.notFinite+s.extreme) > 0.01*values:
		doubts = append(doubts, fmt.Sprintf("the datatype looks wrong: as %v, many values are NaN, huge or tiny; try --format sc16, cf64_le or the other byte order", s.Format))
	case s.Format.Kind != 'f' && float64(s.nearRails) > 0.2*values:
		doubts = append(doubts, fmt.Sprintf("the datatype looks wrong, or the radio clips hard: as %v, the values fill the whole range; try --format cf32_le, the other byte order or sign", s.Format))
	case balance > 4 || balance < 0.25:
		doubts = append(doubts, fmt.Sprintf("the datatype looks wrong, or the DC offset is large: as %v, I has %.2g times the power of Q", s.Format, balance))
	default:
		if s.notFinite > 0 {
			doubts = append(doubts, fmt.Sprintf("%d values are NaN or infinite", s.notFinite))
		}
		if count := interleaving(s.flat, len(s.Antennas)); count != 0 && count != len(s.Antennas) {
			doubts = append(doubts, fmt.Sprintf("the antenna count looks wrong: the samples repeat their pattern every %d values; try --antennas %d", count, count))
		}
	}
	return doubts
}

// interleaving finds the number of antennas, or 0. Within a frame the product of two neighbouring antennas keeps its
// mean, so the products repeat with the antenna count.
func interleaving(flat []complex64, claimed int) int {
	longest := min(max(2*claimed+1, 260), len(flat)/16)
	if longest < 8 {
		return 0
	}
	flat = flat[:min(len(flat), (1<<27)/longest)]
	products := make([]complex128, len(flat)-1)
	var mean complex128
	for i := range products {
		if x := complex128(flat[i+1]) * cmplx.Conj(complex128(flat[i])); x != 0 {
			products[i] = x / complex(cmplx.Abs(x), 0)
			mean += products[i] / complex(float64(len(products)), 0)
		}
	}
	likeness := make([]float64, longest+1)
	for lag := 1; lag <= longest; lag++ {
		for i, x := range products[lag:] {
			likeness[lag] += real(x)*real(products[i]) + imag(x)*imag(products[i])
		}
		likeness[lag] = likeness[lag]/float64(len(products)-lag) - real(mean*cmplx.Conj(mean))
	}
	peak := func(lag int) float64 { return likeness[lag] - max(likeness[lag-1], likeness[lag+1]) }
	highest := 0.0
	for lag := 2; lag < longest; lag++ {
		highest = max(highest, peak(lag))
	}
	for lag := 2; lag < longest && highest > 8/math.Sqrt(float64(len(products))); lag++ {
		if peak(lag) > 0.6*highest && (claimed < 2 || claimed >= longest || peak(lag) >= 0.9*peak(claimed)) {
			return lag
		}
	}
	return 0
}
