package main

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/inspect"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/pilotset"
	"github.com/sdr-jadce/sdr-jadce/internal/network/protocol"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

type runFlags struct {
	input   inputFlags
	framing framingFlags
	rule    ruleFlags
	output  outputFlags
	page    pageFlags

	config      pipeline.Config
	frames      int
	deviceTable string
	distribute  bool
	inFlight    int
}

func runCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "run [flags] INPUT...", Short: "Detect devices in a capture or a live feed, and publish them",
		Long: `Detects the active devices and their channels in each frame.

INPUT is a capture (SigMF, .npy, GNU Radio File Meta or raw; a folder or quoted pattern for one file per antenna;
- for standard input) or a feed: ` + strings.Join(protocol.Schemes(), "://, ") + `://.
With neither --nats nor --output, records go to standard output.`,
		Example: `  sdr-jadce run --pilots A.npy --period 1000 capture.sigmf-meta
  sdr-jadce run --pilots A.npy --period 1000 --antennas 8 --nats embedded --http :8080 rtp://127.0.0.1:5004
  sdr-jadce run --config sim/run.yaml`,
	}
	r, f := &runFlags{}, flagsOf(cmd)
	r.input.add(f)
	f.Switch(&r.input.Realtime, "realtime", "replay a file at its sample rate")
	f.Switch(&r.input.Loop, "loop", "replay a file again and again")
	r.framing.add(f)
	r.rule.add(f)
	addSolverFlags(f, &r.config.Detect)
	addPilotOnlyFlag(f, &r.config.PilotOnly)
	f.File(&r.deviceTable, "device-table", "", "table of devices: id, name, and for --refine power or power_db and activity")
	addWorkersFlag(f, &r.config.Workers)
	f.Whole(&r.frames, "frames", "", "exit once frames 0 to N-1 are accounted for")
	f.Time(&r.config.MaxLatency, "max-latency", "500ms", "drop a live frame that has waited this long for the pool")
	f.Text(&r.config.Cell, "cell", pipeline.DefaultCell, "second token of the NATS subjects")
	r.output.add(f)
	r.input.auth.add(f)
	f.Switch(&r.distribute, "distribute", "have worker processes solve the blocks, through JetStream")
	f.Whole(&r.inFlight, "in-flight", "", "most blocks that are with the workers at once (default 64, or up to 512 for a replay)")
	r.page.add(f)
	return define(cmd, r.run)
}

func (r *runFlags) run(ctx context.Context, j *job) (err error) {
	if err := cmp.Or(j.refuseZero("workers", "frames", "max-latency", "in-flight"), r.output.check(j, r)); err != nil {
		return err
	}
	// The embedded server comes first, since an input may be one of its subjects.
	var server *link
	defer func() {
		if server != nil {
			err = errors.Join(err, server.close())
		}
	}()
	if r.output.server.url == embeddedServer {
		r.output.server.embedded.JetStream = r.output.nats.Durable || r.distribute
		if server, err = r.output.server.embed(ctx, j, &r.input.auth); err != nil {
			return err
		}
	}
	source, err := r.input.open(ctx, j, j.args)
	if err != nil {
		return err
	}
	defer source.Close()
	watchers := &observers{}
	if err := r.configure(j, source.Info(), watchers); err != nil {
		return err
	}
	watch := inspect.NewWatch(ctx, source, &r.config)
	if r.config.Frame.Track { // a diagnosis assumes frames that stand still, and the lock already vouches for the framing
		r.config.OnTrouble = nil
	}
	p, err := pipeline.New(watch, r.config)
	if err != nil {
		return err
	}
	defer p.Close()
	if source.Info().Live {
		addSpareThreads(cmp.Or(r.config.Workers, cores))
	}
	page, err := r.page.serve(j, source, &r.config, p.ID(), nil, watchers)
	if err != nil {
		return err
	}
	defer page.Close()
	if server == nil && r.output.server.url != noServer {
		if server, err = r.output.server.dial(ctx, j, &r.input.auth); err != nil {
			server = nil
			return err
		}
	}
	if r.distribute {
		collectLessOften()
		cluster := pipeline.Cluster{Conn: server.Conn, Domain: r.output.server.domain, InFlight: r.inFlight, Replicas: r.output.nats.Replicas}
		if err := p.Distribute(ctx, cluster); err != nil {
			return err
		}
	}
	sinks, closeFiles, err := r.output.open(ctx, j, r, source.Info(), server)
	if err != nil {
		return err
	}
	j.ready(func(e *zerolog.Event) { describeRun(e, &r.config, source.Info().Antennas, p.ID(), server, page.URL()) })
	page.SetReady(server.forPage())
	finishProgress, started := r.showProgress(j, source.Info(), watchers), time.Now()
	summary, err := p.Run(ctx, sinks...)
	finishProgress()
	elapsed := time.Since(started)
	closing := closeFiles()
	countUnstored(&summary, closing)
	err = cmp.Or(err, closing, source.Close())
	watch.Finish()
	logSummary(j, source, summary, elapsed)
	return err
}

// configure completes the pipeline's config from the flags and the files that they name.
func (r *runFlags) configure(j *job, info ingest.Info, watchers *observers) (err error) {
	c, rate := &r.config, info.SampleRate
	if c.Detect.Pilots, err = r.framing.pilots.read(j); err != nil {
		return err
	} else if c.Frame, err = r.framing.config(j, info); err != nil {
		return err
	} else if c.MaxDelay, c.MaxCFO, err = r.framing.bounds(rate); err != nil {
		return err
	}
	cell := waveform.Cell{Waveform: r.framing.Waveform, MaxDelay: c.MaxDelay, MaxCFO: c.MaxCFO}
	if shift := pilotset.FindShift(c.Detect.Pilots, cell, pilotset.QuickSearch); shift != nil {
		j.log.Warn().Msg(shift.String())
	}
	c.Detect.Rule = r.rule.rule(j)
	c.Modulation, c.Code = r.framing.payload.modulation, r.framing.payload.code
	c.Frames = int64(r.frames)
	c.Logger = &j.log
	c.Observe = watchers.observe
	if r.deviceTable != "" {
		text, err := textfile.Read(r.deviceTable)
		if err != nil {
			return refusal.Errorf("device-table: %w", err)
		}
		_, devices := c.Detect.Pilots.Dims()
		table, err := pilotset.ParseTable(text, devices)
		if err != nil {
			return refusal.Errorf("device-table: %s: %w", r.deviceTable, err)
		}
		if c.Names = table.Names; c.Detect.Refine {
			c.Detect.KnownPowers, c.Detect.ActivityRates = table.Powers, table.Activities
		}
	}
	return nil
}

func describeRun(e *zerolog.Event, c *pipeline.Config, antennas int, run string, server *link, page string) {
	path, _ := kernel.Select(c.Detect.Kernel) // the pipeline has accepted it
	length, devices := c.Detect.Pilots.Dims()
	e.Str("run", run).Int("antennas", antennas).Int("pilot_length", length).Int("devices", devices).
		Str("solver", c.Detect.Solver).Stringer("rule", c.Detect.Rule).Str("kernel", path.Name)
	if c.Frame.PayloadSymbols > 0 {
		e.Int("payload_symbols", c.Frame.PayloadSymbols).Bool("data_aided", !c.PilotOnly)
	}
	if server != nil {
		e.Str("nats", server.url).Str("subjects", "jadce."+c.Cell+".*")
	}
	if page != "" {
		e.Str("page", page)
	}
}

func logSummary(j *job, source ingest.Source, s pipeline.Summary, elapsed time.Duration) {
	frames := s.OK + s.Lost + s.Invalid + s.Dropped
	e := j.log.Info().Int64("frames", frames).Int64("ok", s.OK).Int64("lost", s.Lost).Int64("invalid", s.Invalid).Int64("dropped", s.Dropped)
	e.Int64("doubted", s.Doubted).Int64("undelivered", s.Undelivered).Int64("detections", s.Detections)
	e.Float64("seconds", elapsed.Round(time.Millisecond).Seconds()).Int64("frames_per_second", int64(float64(frames)/elapsed.Seconds()))
	if counts := feedCounts(source); counts != nil {
		e.Interface("feed", counts())
	}
	e.Msg("done")
}

// feedCounts is nil for a source that is not a feed.
func feedCounts(source ingest.Source) func() map[string]uint64 {
	if feed, ok := source.(interface{ Counts() map[string]uint64 }); ok {
		return feed.Counts
	}
	return nil
}
