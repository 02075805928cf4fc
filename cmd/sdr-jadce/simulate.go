package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
	"github.com/sdr-jadce/sdr-jadce/internal/format/sigmf"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	"github.com/sdr-jadce/sdr-jadce/internal/network/relay"
)

const (
	pilotsFile = "pilots.npy"
	beaconFile = "beacon.npy"
	// usefulGuard is the shortest guard that serves as a noise window.
	usefulGuard, longestWindow = 8, 512
)

type simulateFlags struct {
	cell           sceneFlags
	waveform       waveformFlags
	config         simulate.Config
	folder, format string
	frames, beacon int
	maxDelay       int
	maxCFO, dc     float64
}

func simulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "simulate", Short: "Write a simulated capture with its pilots, its truth and a config that replays it", Args: cobra.NoArgs,
		Example: "  sdr-jadce simulate -o sim && sdr-jadce run --config sim/run.yaml\n" +
			"  sdr-jadce simulate -o rough --sps 4 --beacon 63 --clock-ppm 20 --dc 10 --gain-spread 6 --dead 3 --format sc16",
	}
	s, f := &simulateFlags{}, flagsOf(cmd)
	c := &s.config
	f.File(&s.folder, "output", "sim", "folder to write")
	f.Whole(&s.frames, "frames", "200", "frames to make")
	s.cell.add(f, "10", "-10..0")
	f.Text(&s.format, "format", "cf32_le", "sample type")
	f.Real(&c.SampleRate, "sample-rate", "1e5", "samples per second")
	f.Real(&c.NoisePower, "noise-power", "2e-4", "noise power per complex sample")
	f.Whole(&c.Lead, "lead", "", "samples of noise before the first frame")
	f.Whole(&c.Guard, "guard", "34", "silent samples after the pilot")
	f.Whole(&c.Payload, "payload", "36", "QPSK symbols that each device sends after the guard")
	f.Whole(&c.Period, "period", "", "samples in a frame; the guard takes up the rest")
	s.waveform.add(f)
	f.Whole(&s.beacon, "beacon", "", "symbols of a beacon that starts each frame")
	f.Real(&c.BeaconDB, "beacon-snr", "6", "its SNR in dB")
	f.Real(&s.maxCFO, "max-cfo", "", "largest frequency offset of a device, in Hz")
	f.Whole(&s.maxDelay, "max-delay", "", "largest delay of a device, in symbols")
	f.Real(&s.dc, "dc", "", "each antenna's DC offset, in dB over its noise")
	f.Real(&c.GainSpreadDB, "gain-spread", "", "antenna gains lie within ± this many dB")
	f.Real(&c.NoiseDriftDB, "noise-drift", "", "change of the noise power over 1000 frames, in dB")
	f.Real(&c.ClockPPM, "clock-ppm", "", "error of the sample clock, in parts per million")
	f.List(&c.Dead, "dead", "", "antennas that deliver zeros")
	f.List(&c.Stuck, "stuck", "", "antennas that deliver a constant")
	f.List(&c.Clipping, "clipping", "", "antennas that clip")
	f.Real(&c.Bursts, "bursts", "", "probability that a frame's guard holds a burst")
	f.Real(&c.Gaps, "gaps", "", "probability that a frame loses samples, marked as a gap")
	f.Real(&c.Slips, "slips", "", "probability that a frame loses samples with no mark")
	return define(cmd, s.run)
}

func checkBeaconLength(symbols int) error {
	if symbols != 0 && (symbols < 16 || symbols > refusal.MaxPilotLength) {
		return refusal.Errorf("beacon %d: must be from 16 to %d symbols", symbols, refusal.MaxPilotLength)
	}
	return nil
}

func (s *simulateFlags) source(j *job) (_ *simulate.Source, err error) {
	c := s.config
	if err := cmp.Or(j.refuseZero("frames", "sample-rate", "period"), s.waveform.check(j), checkBeaconLength(s.beacon)); err != nil {
		return nil, err
	} else if c.Scene, c.Pilots, err = s.cell.scene(j); err != nil {
		return nil, err
	}
	c.Waveform, c.Shift, c.Seed, c.Frames = s.waveform.Waveform, s.waveform.shift/c.SampleRate, uint64(s.cell.seed), int64(s.frames)
	c.MaxCFO, c.MaxDelay, c.Beacon = s.maxCFO/c.SampleRate*float64(max(c.Waveform.SamplesPerSymbol, 1)), s.maxDelay, simulate.Beacon(c.Waveform, s.beacon)
	if j.flags.Changed("dc") {
		c.DC = math.Pow(10, s.dc/20)
	}
	if c.Period != 0 && !j.flags.Changed("payload") { // the default gives way
		c.Payload = max(min(c.Payload, c.Waveform.Fitting(c.Period-len(c.Beacon)-c.Waveform.Span(c.Length+c.MaxDelay)-c.Guard)-c.MaxDelay), 0)
	}
	source, err := simulate.New(c)
	return source, refusal.Mark(err)
}

// framing is the flags that replay the capture.
func (s *simulateFlags) framing(j *job, source *simulate.Source) map[string]string {
	framing, layout := j.givenFraming(), source.Layout
	delete(framing, "noise-power")
	delete(framing, "transpose-pilots")
	framing["pilots"], framing["period"], framing["offset"] = pilotsFile, strconv.Itoa(layout.Period), strconv.Itoa(source.Lead+layout.Pilot)
	if source.Beacon != nil {
		framing["sync"], framing["offset"] = beaconFile, strconv.Itoa(layout.Pilot)
	}
	if layout.GuardLength >= usefulGuard {
		framing["noise-window"] = settings.Window{Start: layout.Guard - layout.Pilot, Length: min(layout.GuardLength, longestWindow)}.String()
	}
	return framing
}

func (s *simulateFlags) run(ctx context.Context, j *job) error {
	j.gate.Open(func() {})
	format, err := sample.Parse(s.format)
	if err != nil {
		return refusal.Errorf("format %w", err)
	}
	source, err := s.source(j)
	if err != nil {
		return err
	}
	framing, config := s.framing(j, source), "# Replays the capture in this folder.\ninputs: [capture.sigmf-meta]\n"
	for _, key := range framingKeys {
		if value, ok := framing[key]; ok {
			config += fmt.Sprintf("%s: %s\n", key, strings.ReplaceAll(value, "\n", " "))
		}
	}
	files := map[string][]byte{pilotsFile: matfile.Encode(source.Pilots), "run.yaml": []byte(config)}
	if source.Beacon != nil {
		files[beaconFile] = matfile.Encode(mat.NewCDense(len(source.Beacon), 1, source.Beacon))
	}
	if err := writeFiles(s.folder, files); err != nil {
		return err
	} else if err := s.writeCapture(ctx, j, source, format, framing); err != nil {
		return err
	}
	_, err = fmt.Fprintf(j.stdout, "Wrote capture.sigmf-meta, %s, truth.jsonl and run.yaml to %s. Replay it with:\n  sdr-jadce run --config %s\n",
		pilotsFile, s.folder, shellWord(filepath.Join(s.folder, "run.yaml")))
	return err
}

func writeFiles(folder string, files map[string][]byte) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(folder, name), content, 0o666); err != nil {
			return err
		}
	}
	return nil
}

func (s *simulateFlags) writeCapture(ctx context.Context, j *job, source *simulate.Source, format sample.Format, framing map[string]string) error {
	file, err := os.Create(filepath.Join(s.folder, "truth.jsonl"))
	if err != nil {
		return err
	}
	writer, err := sigmf.Create(filepath.Join(s.folder, "capture"))
	if err != nil {
		return errors.Join(err, file.Close())
	}
	truth := bufio.NewWriter(file)
	advance, finish := j.progress(source.Frames, "simulating")
	defer finish()
	source.OnFrame = func(t simulate.Truth) error {
		advance(t.Frame)
		line, err := source.TruthLine(t)
		if err == nil {
			_, err = truth.Write(line)
		}
		return err
	}
	totals, err := relay.Copy(ctx, source, &relay.Recorder{Writer: writer, Source: source, Framing: framing}, format, func(float64) int64 { return 0 })
	if totals.Clipped > 0 {
		j.log.Warn().Int64("values", totals.Clipped).Msgf("values beyond the range of %v were clipped: lower --noise-power", format)
	}
	return errors.Join(err, truth.Flush(), file.Close(), writer.Close(), ctx.Err())
}

// shellWord quotes a word for a command that the user may paste.
func shellWord(word string) string {
	if word != "" && strings.Trim(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/") == "" {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
