package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/design"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
)

const speedOfLight = 299_792_458 // metres a second

type designFlags struct {
	search                     design.Search
	air                        airFlags
	snr                        []settings.Range
	folder, modulation         string
	crystalPPM, carrier, reach float64
	seed                       int
}

func designCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "design", Short: "Find the shortest pilot and frame that deliver a cell's messages, and write its config", Args: cobra.NoArgs,
		Long: "Tries cells on simulated frames, through the same code as run, for up to about a minute on two cores.\n" +
			"If none does, it exits with 1 and says which limit binds.",
		Example: `  sdr-jadce design --devices 500 --activity 2% --antennas 16 --snr 0..20 --sample-rate 800k --sps 4 --message-bytes 12 -o cell
  sdr-jadce design --devices 200 --antennas 8 --sample-rate 1M --sps 4 --crystal-ppm 0.5 --carrier 868M --range 300 --cheap`,
	}
	d, f := &designFlags{}, flagsOf(cmd)
	signal := &d.search.Signal
	f.File(&d.folder, "output", "cell", "folder for run.yaml and pilots.npy")
	f.Whole(&signal.Devices, "devices", "300", "devices in the cell, N")
	f.Real(&signal.Activity, "activity", "2%", "probability that each device sends in a frame")
	f.Whole(&signal.Antennas, "antennas", "16", "antennas, M")
	f.Ranges(&d.snr, "snr", "0..20", snrHelp)
	f.Hertz(&signal.SampleRate, "sample-rate", "1e5", "samples per second")
	f.Whole(&d.search.MessageBytes, "message-bytes", "12", "size of a message")
	f.Real(&d.search.Loss, "loss", "1%", "share of the messages that may be lost")
	f.Word(&d.modulation, "modulation", "", "the payload's constellation: bpsk, qpsk or 16qam (default: chosen by trials)")
	f.PPM(&d.crystalPPM, "crystal-ppm", "", "most by which a device's crystal is off the array's; with --carrier it gives --max-cfo")
	f.Hertz(&d.carrier, "carrier", "", "carrier frequency")
	f.Real(&d.reach, "range", "", "metres to the furthest device, which is late by the way there and back")
	d.air.add(f)
	f.Whole(&d.search.Frames, "trials", "", "frames that confirm the loss (default: what it needs, as far as a minute allows)")
	f.Whole(&d.seed, "seed", "1", "seed of the pilots and the trials")
	addWorkersFlag(f, &d.search.Workers)
	return define(cmd, d.run)
}

// settleNeeds completes the search from the flags.
func (d *designFlags) settleNeeds(j *job) (err error) {
	s, given := &d.search, j.flags.Changed
	switch {
	case d.air.waveform.isPRACH():
		return refusal.Errorf("prach: its preambles are fixed and carry no message, so there is no cell to design")
	case len(d.snr) != 1:
		return refusal.Errorf("snr: give one range, such as 0..20")
	case s.Frames < 0 || s.Frames > maxTrials:
		return refusal.Errorf("trials %d: must be from 1 to %d", s.Frames, maxTrials)
	case given("crystal-ppm") != given("carrier"):
		return refusal.Errorf("crystal-ppm and carrier need each other")
	case given("carrier") && given("max-cfo"):
		return refusal.Errorf("crystal-ppm and max-cfo contradict each other: give one")
	case given("range") && (given("delay") || given("max-delay")):
		return refusal.Errorf("range contradicts delay and max-delay: give one")
	case min(d.crystalPPM, d.carrier, d.reach) < 0:
		return refusal.Errorf("crystal-ppm %v, carrier %v, range %v: none may be negative", d.crystalPPM, d.carrier, d.reach)
	}
	if s.Workers, err = poolSize(j, s.Workers); err != nil {
		return err
	}
	if s.Scheme, err = modulation.Parse(d.modulation); err != nil {
		return refusal.Mark(err)
	}
	c := &s.Signal
	c.MinSNR, c.MaxSNR, c.Seed = d.snr[0].Low, d.snr[0].High, uint64(d.seed)
	d.air.maxCFO += d.crystalPPM * d.carrier / 1e6
	if err := cmp.Or(j.refuseZero("sample-rate", "trials"), d.air.apply(j, c)); err != nil {
		return err
	}
	// A real device is late by any time up to the bound, and not by whole symbols only.
	roundTrip := 2 * d.reach / speedOfLight * c.SampleRate / float64(c.Waveform.DelayUnit())
	c.LatestDelay, c.MaxDelay = c.LatestDelay+float64(c.MaxDelay)+roundTrip, 0
	return d.checkReach(c)
}

// checkReach names the limits that no trial is needed for, in the terms in which they were given.
func (d *designFlags) checkReach(c *simulate.Config) error {
	if err := c.Waveform.CheckDelay(c.DelayBound()); err != nil {
		return refusal.Errorf("the limit is the range: delays and echoes reach %.4g %s, and %w", c.DelayBound(), c.Waveform.DelayUnitName(), err)
	}
	if cycles := c.OffsetBound() * float64(c.Waveform.Length(d.search.LeastLength())); c.MaxCFO >= 0.5 || cycles > refusal.MaxOffsetCycles {
		return refusal.Errorf("the limit is frequency offsets: %.4g Hz is %.2g of the symbol rate and %.3g cycles over the shortest pilot, "+
			"and the receiver takes under 0.5 and up to %d. Use better crystals or a higher symbol rate",
			d.air.maxCFO, c.MaxCFO, cycles, refusal.MaxOffsetCycles)
	}
	return nil
}

func (d *designFlags) run(ctx context.Context, j *job) error {
	j.gate.Open()
	if err := d.settleNeeds(j); err != nil {
		return err
	}
	collectLessOften()
	advance, finish := j.progress(design.ProgressSteps, "trying cells")
	d.search.Progress = advance
	d.search.OnTrial = func(c *design.Cell) {
		j.log.Debug().Int("length", c.Length).Stringer("modulation", c.Scheme).Float64("frames", c.Lost.Count).
			Stringer("lost", c.Lost).Stringer("missed", c.Missed).Msg("tried")
	}
	cell, err := d.search.Run(ctx)
	finish()
	if err != nil {
		return err
	}
	config := filepath.Join(d.folder, configFile)
	err = cmp.Or(writeFiles(d.folder, nil),
		safefile.Keep(j.log, filepath.Join(d.folder, pilotsFile), matfile.Encode(cell.Pilots)),
		safefile.Keep(j.log, config, []byte(d.config(cell))))
	if err != nil {
		return err
	}
	needed, err := coresFor(ctx, cell, min(d.search.Workers, cores))
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(j.stdout, "%scores     %.0f: the receiver would keep %.2g of this machine's busy\n"+
		"Wrote %s and %s to %s. Try the cell with:\n  sdr-jadce simulate --config %s --activity %g --snr %g..%g\n",
		d.summary(cell), math.Ceil(needed), needed, configFile, pilotsFile, d.folder, shellWord(config), cell.Activity, cell.MinSNR, cell.MaxSNR)
	return err
}

// coresFor measures the receiver as bench does.
func coresFor(ctx context.Context, cell *design.Cell, workers int) (float64, error) {
	array, receiver, err := cell.Open(0)
	if err != nil {
		return 0, err
	}
	source, err := newCarousel(ctx, array)
	if err != nil {
		return 0, err
	}
	receiver.Workers = workers
	rate, _, err := (&benchFlags{duration: time.Second}).measure(ctx, source, receiver)
	return float64(workers) * cell.SampleRate / float64(cell.Period) / rate, err
}
