// Package relay copies a source's samples to a recording or a network address, gaps included.
package relay

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// Stretch is a run with all antennas interleaved in one type.
type Stretch struct {
	ingest.Run
	Format   sample.Format
	Antennas int
	Data     []byte
}

func (s *Stretch) instant() int { return s.Antennas * s.Format.Size() }

// Target takes stretches in order.
type Target interface {
	Write(ctx context.Context, s *Stretch) error
}

// Totals describes a copy.
type Totals struct {
	Samples, Lost, Clipped int64
	Format                 sample.Format
}

// Copy ends with the source, with the context, or at the index that until gives for a sample rate, if that is above 0.
// A zero format keeps the source's.
func Copy(ctx context.Context, source ingest.Source, to Target, format sample.Format, until func(rate float64) int64) (Totals, error) {
	totals, s := Totals{Format: format}, Stretch{Antennas: source.Info().Antennas}
	var buffer []byte
	var decoded []complex64
	for end := int64(0); ; {
		run, err := source.Read(ctx)
		if errors.Is(err, io.EOF) || err != nil && ctx.Err() != nil {
			return totals, nil
		} else if err != nil {
			return totals, err
		} else if run.Count == 0 {
			continue
		}
		if totals.Format.IsZero() {
			totals.Format = ownFormat(run)
		}
		limit := until(run.SampleRate)
		if limit > 0 && run.Index >= limit {
			return totals, nil
		} else if limit > 0 {
			run.Count = int(min(int64(run.Count), limit-run.Index))
		}
		s.Run, s.Format = run, totals.Format
		switch {
		case ownFormat(run) != s.Format || run.Planes[0].Format != s.Format.String():
			decoded = slices.Grow(decoded[:0], run.Count*s.Antennas)[:run.Count*s.Antennas]
			if err := run.Decode(decoded, 0); err != nil {
				return totals, err
			}
			var clipped int
			buffer, clipped = s.Format.Append(buffer[:0], decoded)
			s.Data, totals.Clipped = buffer, totals.Clipped+int64(clipped)
		case len(run.Planes) == 1:
			s.Data = run.Planes[0].Data[:run.Count*s.instant()]
		default:
			buffer = interleave(buffer[:0], run, s.Format.Size())
			s.Data = buffer
		}
		if err := to.Write(ctx, &s); err != nil {
			return totals, err
		}
		totals.Samples, totals.Lost = totals.Samples+int64(run.Count), totals.Lost+run.Index-end
		if end = run.Index + int64(run.Count); end == limit {
			return totals, nil
		}
	}
}

// ownFormat is the type of all the run's planes, or one that holds each of them.
func ownFormat(run ingest.Run) sample.Format {
	format, err := sample.Parse(run.Planes[0].Format)
	if err != nil || slices.ContainsFunc(run.Planes, func(p ingest.Plane) bool { return p.Format != run.Planes[0].Format }) {
		return sample.Format{Kind: 'f', Bits: 64}
	}
	return format
}

func interleave(to []byte, run ingest.Run, size int) []byte {
	for i := range run.Count {
		for _, plane := range run.Planes {
			to = append(to, plane.Data[i*plane.Antennas*size:][:plane.Antennas*size]...)
		}
	}
	return to
}
