package main

import (
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/app/monitor"
	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/logging"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

// observers all see each record. They are added before the pipeline runs.
type observers []func(*pipeline.Observation)

func (all *observers) observe(o *pipeline.Observation) {
	for _, observe := range *all {
		observe(o)
	}
}

type pageFlags struct {
	address string
	pprof   bool
}

func (p *pageFlags) add(f settings.Flags) {
	f.Text(&p.address, "http", "", "serve the live page, /metrics, /healthz and /readyz here; :8080 means loopback")
	f.Switch(&p.pprof, "pprof", "serve Go's profiler at /debug/pprof/ too")
}

// serve returns a nil Monitor, whose methods do nothing, unless a page was asked for.
func (p *pageFlags) serve(
	j *job, source ingest.Source, c *pipeline.Config, run string, truth func(int64) []int, watchers *observers,
) (*monitor.Monitor, error) {
	if p.address == "" && p.pprof {
		return nil, refusal.Errorf("pprof needs http")
	} else if p.address == "" {
		return nil, nil
	}
	_, devices := c.Detect.Pilots.Dims()
	var period time.Duration
	if rate := source.Info().SampleRate; rate > 0 {
		period = time.Duration(float64(c.Frame.Period) / rate * float64(time.Second))
	}
	m, err := monitor.Serve(p.address, monitor.Config{
		Cell: c.Cell, Run: run, Devices: devices, Antennas: source.Info().Antennas, Names: c.Names,
		NeedsLock: c.Frame.Beacon != nil || c.Frame.Track, HasNoiseWindow: c.Frame.NoiseLength > 0, HasCode: c.Code != "", Period: period,
		FeedCounts: feedCounts(source), Truth: truth, Profiler: p.pprof, Log: j.log,
	})
	if err == nil {
		*watchers = append(*watchers, m.Observe)
	}
	return m, err
}

// forPage takes a nil link for a run that does not publish.
func (l *link) forPage() monitor.Link {
	if l == nil {
		return monitor.Link{}
	}
	return monitor.Link{Conn: l.Conn, URL: l.url}
}

// progress returns a function that moves a bar, which appears only on a terminal and for work that takes a while.
func (j *job) progress(total int64, description string) (advance func(done int64), finish func()) {
	if total <= 0 {
		return func(int64) {}, func() {}
	}
	if !j.isTerminal {
		return j.logProgress(total, description), func() {}
	}
	var bar *progressbar.ProgressBar
	const showAfter, redrawAfter = 500 * time.Millisecond, 100 * time.Millisecond
	next := time.Now().Add(showAfter)
	advance = func(done int64) {
		if time.Now().Before(next) {
			return
		} else if bar == nil {
			bar = progressbar.NewOptions64(total, progressbar.OptionSetWriter(j.stderr),
				progressbar.OptionSetDescription(description), progressbar.OptionClearOnFinish())
		}
		next = time.Now().Add(redrawAfter)
		_ = bar.Set64(min(done, total)) // a bar that cannot be drawn harms nothing
	}
	return advance, func() {
		if bar != nil {
			_ = bar.Finish()
		}
	}
}

// logProgress is for a notebook or MATLAB's system(), where silence looks like a hang and a bar cannot be drawn.
func (j *job) logProgress(total int64, description string) (advance func(done int64)) {
	const interval = 10 * time.Second
	next := time.Now().Add(interval)
	return func(done int64) {
		if time.Now().After(next) {
			next = time.Now().Add(interval)
			j.log.Info().Int("percent", int(100*float64(min(done, total))/float64(total))).Msg(description)
		}
	}
}

func (r *runFlags) showProgress(j *job, info ingest.Info, watchers *observers) (finish func()) {
	if !j.isTerminal || r.output.path == "-" && logging.IsTerminal(j.stdout) {
		return func() {}
	}
	const steps = 1000
	advance, finish := j.progress(min(max(info.Samples, int64(r.frames)), 1)*steps, "replaying")
	*watchers = append(*watchers, func(o *pipeline.Observation) {
		done := 0.0
		if info.Samples > 0 {
			done = float64(o.Record.Sample) / float64(info.Samples)
		}
		if r.frames > 0 {
			done = max(done, float64(o.Record.Frame)/float64(r.frames))
		}
		advance(int64(steps * done))
	})
	return finish
}
