package ingest

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// looped starts each pass as a restart, so that a capture need not hold a whole number of frames.
type looped struct {
	Source
	reopen     func() (Source, error)
	start, end int64 // of this pass
}

func (l *looped) Info() Info {
	info := l.Source.Info()
	info.Samples = 0
	return info
}

func (l *looped) Read(ctx context.Context) (Run, error) {
	run, err := l.Source.Read(ctx)
	if errors.Is(err, io.EOF) && l.end > l.start {
		again, err := l.reopen()
		if err != nil {
			return Run{}, err
		}
		finished := l.Source
		l.Source, l.start = again, l.end
		if err := finished.Close(); err != nil {
			return Run{}, err
		}
		run, err = l.Read(ctx)
		run.Restart = true
		return run, err
	}
	run.Index += l.start
	l.end = max(l.end, run.Index+int64(run.Count))
	return run, err
}

const (
	// paceStep is how much of a file is released at once.
	paceStep = 250 * time.Microsecond
	// maxCatchUp is the longest hold-up that is made good by a burst.
	maxCatchUp = 200 * time.Millisecond
)

// paced releases each sample when a radio would have had it.
type paced struct {
	Source
	rate    float64
	started time.Time
	rest    Run
	planes  []Plane
}

func (p *paced) Read(ctx context.Context) (Run, error) {
	if p.rest.Count == 0 {
		run, err := p.Source.Read(ctx)
		if err != nil || run.Count == 0 {
			return run, err
		}
		p.rest, p.rest.Planes = run, append(p.rest.Planes[:0], run.Planes...)
	}
	if p.started.IsZero() {
		p.started = time.Now()
	}
	run := p.rest
	run.Count = min(run.Count, max(int(p.rate*paceStep.Seconds()), 1))
	p.planes = append(p.planes[:0], run.Planes...)
	for i, plane := range p.planes {
		used := len(plane.Data) / p.rest.Count * run.Count
		p.planes[i].Data, p.rest.Planes[i].Data = plane.Data[:used], plane.Data[used:]
	}
	run.Planes = p.planes
	count := int64(run.Count)
	p.rest.Index = run.Index + count
	p.rest.Count = p.rest.Count - run.Count
	p.rest.Clock = run.Clock + count
	p.rest.Restart = false
	p.rest.Time = sample.Later(run.Time, count, p.rate)
	if wait := time.Until(sample.Later(p.started, p.rest.Index, p.rate)); wait < -maxCatchUp {
		p.started = p.started.Add(-wait)
	} else if wait > 0 {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	return run, ctx.Err()
}
