package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	demoCell   = "demo"
	demoShown  = 8
	demoPeriod = 520
)

// demoPatience is how long the subscriber waits for records once the run is over.
const demoPatience = 5 * time.Second

type demoFlags struct {
	frames, rate, devices, active, seed int
	output                              resultFile
	config                              pipeline.Config
	server                              serverFlags
	page                                pageFlags
}

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "demo", Short: "Run a simulated array through the whole pipeline and an embedded NATS server", Args: cobra.NoArgs,
		Example: "  sdr-jadce demo\n  sdr-jadce demo --http :8080    # keeps running, with the live page",
	}
	d, f := &demoFlags{}, flagsOf(cmd)
	f.Whole(&d.frames, "frames", "200", "frames to simulate; with --http the default is no end")
	d.output.add(f)
	d.page.add(f)
	f.Whole(&d.rate, "frame-rate", "20", "frames per second with --http")
	f.Whole(&d.devices, "devices", "300", "devices in the cell")
	f.Whole(&d.active, "active", "10", "devices that send in each frame")
	f.Whole(&d.seed, "seed", "1", "seed of the simulation")
	addSolverFlags(f, &d.config.Detect)
	f.Text(&d.server.embedded.Listen, "nats-listen", "", "address of the embedded server (default: NATS's usual port, or a free one)")
	return define(cmd, d.run)
}

// simulation is cheap devices that are late and have echoes, heard by an imperfect array. The receiver is told only the
// pilots, the frame's layout and the longest delay.
func (d *demoFlags) simulation() (*simulate.Source, error) {
	cell := scene.Scene{Length: 30, Devices: d.devices, Antennas: 40, Active: d.active, MinSNR: -10, MaxSNR: 20}
	if err := cell.Validate(); err != nil {
		return nil, err
	} else if d.rate < 1 {
		return nil, fmt.Errorf("frame-rate %d: must be at least 1", d.rate)
	}
	return simulate.New(simulate.Config{
		Scene: cell, Pilots: scene.QPSKPilots(cell.Length, cell.Devices, scene.Random(uint64(d.seed), 0)), Seed: uint64(d.seed),
		Frames: int64(d.frames), SampleRate: float64(demoPeriod * d.rate), NoisePower: 1e-4, Period: demoPeriod,
		Waveform:     waveform.Waveform{SamplesPerSymbol: 2, Rolloff: 0.35},
		PayloadStart: 2 * cell.Length, Payload: demoPacket.Symbols, Scheme: demoPacket.Scheme, Code: demoPacket.Code, Compose: demoReading,
		Transmitters: simulate.Cheap(),
		Air:          simulate.Air{LatestDelay: 1, Echoes: 0.1},
		Impairments:  simulate.Impairments{DC: 1, GainSpreadDB: 3},
	})
}

func (d *demoFlags) run(ctx context.Context, j *job) (err error) {
	if d.page.address != "" && !j.flags.Changed("frames") {
		d.frames = 0
	}
	array, err := d.simulation()
	if err = cmp.Or(j.refuseZero("frames"), err); err != nil {
		return refusal.Mark(err)
	}
	var source ingest.Source = array
	if d.page.address != "" {
		source = &ticking{Source: array, interval: time.Second / time.Duration(d.rate)}
	}
	watchers, c := &observers{}, &d.config
	c.Detect.Pilots = array.Pilots
	c.Detect.Rule = detect.FalseAlarm(1e-3)
	c.Cell = demoCell
	c.Logger = &j.log
	c.Observe = watchers.observe
	c.Frame = array.Framing()
	c.MaxDelay, c.Modulation, c.Code = array.DelayBound(), array.Scheme.String(), array.Code.String()
	p, err := pipeline.New(source, *c)
	if err != nil {
		return err
	}
	page, err := d.page.serve(j, source, c, p.ID(), array.SenderIDs, watchers)
	if err != nil {
		return err
	}
	defer page.Close()
	server, err := d.server.embed(ctx, j, &authFlags{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, server.close()) }()
	conn, err := natsclient.Connect(ctx, server.url, nil, j.log)
	if err != nil {
		return err
	}
	defer conn.Close()
	subscriber, err := publish.Subscribe(conn, publish.SubscriberConfig{Cell: demoCell, Logger: &j.log})
	if err != nil {
		return err
	}
	sinks, closeFile, err := d.output.open(j, nil, true)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, closeFile()) }()
	sink, err := publish.NewNATS(ctx, server.Conn, publish.NATSConfig{Cell: demoCell, Antennas: array.Antennas, Logger: &j.log})
	if err != nil {
		return err
	}
	j.ready(func(e *zerolog.Event) { describeRun(e, c, array.Antennas, p.ID(), server, page.URL()) })
	page.SetReady(server.forPage())
	out := j.stdout
	if d.output.path == "-" {
		out = j.stderr
	}
	return d.present(ctx, out, array, subscriber, func() (pipeline.Summary, error) { return p.Run(ctx, append(sinks, sink)...) })
}

// present prints and scores what the subscriber receives while the pipeline runs.
func (d *demoFlags) present(
	ctx context.Context, out io.Writer, array *simulate.Source, subscriber *publish.Subscriber, run func() (pipeline.Summary, error),
) error {
	fmt.Fprintf(out, "%d antennas hear %d of %d devices in each frame, at %v to %v dB SNR.\n",
		array.Antennas, array.Active, array.Devices, array.MinSNR, array.MaxSNR)
	fmt.Fprintf(out, "Their cheap transmitters distort, and their signals and echoes come up to %v symbols late.\n", array.DelayBound())
	fmt.Fprintln(out, "The receiver knows neither who sends, how many, how late, nor the noise.")
	fmt.Fprintf(out, "A subscriber to jadce.%s.detections receives:\n\n", demoCell)
	listening, stop := context.WithCancel(ctx)
	defer stop()
	finished := make(chan error, 1)
	go func() {
		_, err := run()
		finished <- err
		time.AfterFunc(demoPatience, stop)
	}()
	var tally evaluate.Tally
	var messages inbox
	received := 0
	for ; d.frames == 0 || received < d.frames; received++ {
		r, err := subscriber.Next(listening)
		if err != nil {
			break
		} else if received < demoShown {
			fmt.Fprintln(out, describeRecord(withoutMessages(*r)))
		}
		var found []evaluate.Found
		var truth []scene.Sender
		for _, device := range r.Devices {
			found = append(found, evaluate.Found{ID: device.ID})
		}
		for _, id := range array.SenderIDs(r.Frame) {
			truth = append(truth, scene.Sender{ID: id})
		}
		tally.Compare(found, truth, array.Devices)
		messages.add(r)
	}
	if err := <-finished; err != nil {
		return err
	} else if received < d.frames && ctx.Err() == nil {
		return fmt.Errorf("the subscriber received only %d of %d frames", received, d.frames)
	}
	fmt.Fprintf(out, "\nScore against the truth, over the %d frames received:\n", received)
	fmt.Fprintf(out, "  missed detections  %v of the active devices\n", tally.Missed)
	fmt.Fprintf(out, "  false alarms       %v per silent device (asked: 0.001)\n", tally.FalseAlarms)
	_, err := fmt.Fprintf(out, "  messages           %d of %d arrived with the right CRC\n%s",
		messages.intact, received*array.Active, messages.latest)
	return err
}

// ticking releases a run in each interval.
type ticking struct {
	ingest.Source
	interval time.Duration
	next     time.Time
}

func (t *ticking) Read(ctx context.Context) (ingest.Run, error) {
	if time.Since(t.next) > time.Second {
		t.next = time.Now()
	}
	select {
	case <-time.After(time.Until(t.next)):
	case <-ctx.Done():
	}
	t.next = t.next.Add(t.interval)
	return t.Source.Read(ctx)
}
