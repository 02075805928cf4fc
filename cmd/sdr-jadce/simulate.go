package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/app/relay"
	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
	"github.com/sdr-jadce/sdr-jadce/internal/format/sigmf"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
)

const (
	pilotsFile = "pilots.npy"
	beaconFile = "beacon.npy"
	// shortestBeacon is in symbols.
	shortestBeacon = 16
	// messageSymbols of QPSK hold messageBytes without a code. With --code, the default payload holds as many.
	messageSymbols = 100
	messageBytes   = 21
)

type simulateFlags struct {
	cell           sceneFlags
	air            airFlags
	config         simulate.Config
	folder, format string
	frames, beacon int
	payload        payloadFlags
	text           string
	track          bool
	// receiver is the keys of --config that the replay keeps.
	receiver map[string]string
}

func simulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Write a simulated capture with its pilots, its truth and a config that replays it",
		Args:  cobra.NoArgs,
		Example: `  sdr-jadce simulate -o sim && sdr-jadce run --config sim/run.yaml
  sdr-jadce simulate -o sim --config testbed.yaml --activity 2%
  sdr-jadce simulate -o talk --snr 0..10 --code conv --message "hello from {id}"
  sdr-jadce simulate -o air --sps 4 --sample-rate 4M --delay 0..1 --profile eva --cheap --tone 15 --snr 0..25
  sdr-jadce simulate -o free --sps 4 --track --clock-ppm 50 --activity 0.03% --snr 5..20 --frames 1000
  sdr-jadce simulate -o rough --sps 4 --beacon 63 --clock-ppm 20 --dc 10 --gain-spread 6 --dead 3 --format sc16`,
	}
	s := &simulateFlags{}
	f := flagsOf(cmd)
	c := &s.config
	f.File(&s.folder, "output", "sim", "folder to write")
	f.File(new(string), "config", "", "simulate the cell of this config of run, so that the config can read the capture; flags win")
	f.Whole(&s.frames, "frames", "200", "frames to make")
	s.cell.add(f, "10", "-10..0")
	f.Word(&s.format, "format", "cf32_le", "sample type")
	f.Hertz(&c.SampleRate, "sample-rate", "1e5", "samples per second")
	f.Real(&c.NoisePower, "noise-power", "2e-4", "noise power per complex sample")
	f.Samples(&c.Lead, "lead", "", "samples of noise before the first frame")
	f.Samples(&c.Guard, "guard", "34", "silent samples after the pilot")
	f.Whole(&c.Payload, "payload", "36", "symbols after the guard: random QPSK, or a message (then 100, or with --code room for 21 bytes)")
	s.payload.add(f)
	f.Lookup("payload-window").Usage = "send messages of COUNT symbols, START samples after the pilot's start and before the guard"
	f.Lookup("modulation").Usage = "send messages in this constellation: bpsk, qpsk or 16qam (default qpsk)"
	f.Lookup("code").Usage = "send messages in this packet, conv or none: random bytes in each frame, unless --message is given"
	addMessageFlag(f, &s.text)
	f.Samples(&c.Period, "period", "", "samples in a frame; the guard takes up the rest")
	f.Whole(&s.beacon, "beacon", "", "symbols of a beacon that starts each frame")
	f.Decibels(&c.BeaconDB, "beacon-snr", "6", "its SNR in dB")
	f.Switch(&s.track, "track", "have the replay follow the pilots, as --clock-ppm and --slips need without a beacon")
	s.air.add(f)
	s.cell.file.waveform = &s.air.waveform
	array := &s.air.array
	f.Decibels(&array.NoiseDriftDB, "noise-drift", "", "change of the noise power over 1000 frames, in dB")
	f.PPM(&array.ClockPPM, "clock-ppm", "", "error of the sample clock, in parts per million")
	f.Real(&array.Bursts, "bursts", "", "probability that a frame's guard holds a burst")
	f.Real(&array.Gaps, "gaps", "", "probability that a frame loses samples, marked as a gap")
	f.Real(&array.Slips, "slips", "", "probability that a frame loses samples with no mark")
	return define(cmd, s.run)
}

func checkBeaconLength(symbols int) error {
	if symbols != 0 && (symbols < shortestBeacon || symbols > refusal.MaxPilotLength) {
		return refusal.Errorf("beacon %d: must be from %d to %d symbols", symbols, shortestBeacon, refusal.MaxPilotLength)
	}
	return nil
}

func (s *simulateFlags) source(j *job) (_ *simulate.Source, err error) {
	if err := s.air.waveform.suggestRate(j); err != nil {
		return nil, err
	}
	err = cmp.Or(j.refuseZero("frames", "sample-rate"), j.countSamples(s.config.SampleRate), j.refuseZero("period"))
	if err = cmp.Or(err, checkBeaconLength(s.beacon)); err != nil {
		return nil, err
	}
	c := s.config
	if c.Scene, c.Pilots, err = s.cell.scene(j); err != nil {
		return nil, err
	}
	if err := s.air.apply(j, &c); err != nil {
		return nil, err
	}
	c.Seed = uint64(s.cell.seed)
	c.Frames = int64(s.frames)
	c.Beacon = simulate.Beacon(c.Waveform, s.beacon)
	if err := s.planPayload(j, &c); err != nil {
		return nil, refusal.Mark(err)
	}
	if j.flags.Changed("config") {
		if err := s.follow(j, &c); err != nil {
			return nil, err
		}
	}
	if s.track && c.Beacon != nil {
		return nil, refusal.Errorf("track and a beacon contradict each other: give one")
	}
	source, err := simulate.New(c)
	return source, refusal.Mark(err)
}

// planPayload has the devices send messages if any flag speaks of those, and else random symbols.
func (s *simulateFlags) planPayload(j *job, c *simulate.Config) error {
	hasMessages := slices.ContainsFunc([]string{"payload-window", "modulation", "code", "message"}, j.flags.Changed)
	message, err := s.payload.message(s.text)
	if err != nil {
		return err
	}
	switch isCounted := j.flags.Changed("payload"); {
	case isCounted && j.flags.Changed("payload-window"):
		return errors.New("payload and payload-window contradict each other: give one")
	case j.flags.Changed("payload-window"):
		c.PayloadStart, c.Payload = s.payload.window.Start, s.payload.window.Length
		if c.PayloadStart < 1 {
			return fmt.Errorf("payload-window %v: it must start after the pilot", s.payload.window)
		}
	case !isCounted && !hasMessages && s.air.waveform.isPRACH():
		c.Payload = 0
		if c.Period == 0 && !j.flags.Changed("guard") {
			c.Period = subframes(len(c.Beacon)+c.Waveform.Length(c.Length)+int(math.Ceil(c.DelayBound())), c.SampleRate)
		}
	case !isCounted:
		if message.Code != 0 {
			c.Payload = message.Format().SymbolsFor(messageBytes)
		} else if hasMessages {
			c.Payload = messageSymbols
		}
		if c.Period != 0 { // the default gives way
			c.Payload = min(c.Payload, c.PayloadThatFits())
		}
	}
	if !hasMessages {
		return nil
	}
	if c.Payload < 1 || c.Payload > refusal.MaxPayloadSymbols {
		return fmt.Errorf("payload %d: a message needs from 1 to %d symbols, and a period with room for them", c.Payload, refusal.MaxPayloadSymbols)
	}
	message.Symbols = c.Payload
	c.Scheme, c.Code = message.Modulation(), message.Code
	if c.Code == 0 || j.flags.Changed("message") {
		c.Compose = func(_ *rand.Rand, _ int64, id, _ int) simulate.Payload {
			return simulate.Carrying(message.Format(), id, []byte(message.TextOf(id)))
		}
	}
	_, err = message.Encode(c.Devices - 1) // the longest id's
	return err
}

// framing is the flags that replay the capture.
func (s *simulateFlags) framing(j *job, source *simulate.Source) map[string]string {
	framing := j.givenFraming()
	delete(framing, "noise-power")
	delete(framing, "transpose-pilots")
	maps.Copy(framing, s.receiver)
	c := source.Framing()
	framing["pilots"] = pilotsFile
	framing["period"] = strconv.FormatInt(c.Period, 10)
	framing["offset"] = strconv.FormatInt(c.Offset, 10)
	if c.Beacon != nil {
		framing["sync"] = beaconFile
	}
	if c.NoiseLength > 0 {
		framing["noise-window"] = settings.Window{Start: int(c.NoiseStart), Length: int(c.NoiseLength)}.String()
	}
	if c.PayloadSymbols > 0 {
		framing["payload-window"] = settings.Window{Start: int(c.PayloadStart), Length: c.PayloadSymbols}.String()
		framing["modulation"] = source.Scheme.String()
	}
	if bound := source.DelayBound(); bound > 0 {
		framing["max-delay"] = strconv.FormatFloat(math.Ceil(100*bound-1e-9)/100, 'f', -1, 64)
	}
	leaveToPRACH(framing)
	return framing
}

func (s *simulateFlags) run(ctx context.Context, j *job) error {
	j.gate.Open()
	format, err := sample.Parse(s.format)
	if err != nil {
		return refusal.Errorf("format %w", err)
	}
	source, err := s.source(j)
	if err != nil {
		return err
	}
	framing := s.framing(j, source)
	if err := keepUsersFiles(j, s.folder); err != nil {
		return err
	}
	if err := s.writeSetup(j, source, framing); err != nil {
		return err
	}
	if err := s.writeCapture(ctx, j, source, format, framing); err != nil {
		return err
	}
	_, err = fmt.Fprintf(j.stdout,
		"Wrote capture.sigmf-meta, %s, truth.jsonl and run.yaml to %s. Replay it with:\n  sdr-jadce run --config %s\n",
		pilotsFile, s.folder, shellWord(filepath.Join(s.folder, configFile)))
	return err
}

// writeSetup writes the config, the pilots and the beacon. Other pilots in the folder may be a testbed's, and are kept.
func (s *simulateFlags) writeSetup(j *job, source *simulate.Source, framing map[string]string) error {
	config := configHead
	for _, key := range replayKeys(framing) {
		if value, ok := framing[key]; ok {
			config += fmt.Sprintf("%s: %s\n", key, strings.ReplaceAll(value, "\n", " "))
		}
	}
	if err := writeFiles(s.folder, map[string][]byte{configFile: []byte(config)}); err != nil {
		return err
	}
	if source.Beacon != nil {
		beacon := matfile.Encode(mat.NewCDense(len(source.Beacon), 1, source.Beacon))
		if err := safefile.Keep(j.log, filepath.Join(s.folder, beaconFile), beacon); err != nil {
			return err
		}
	}
	return safefile.Keep(j.log, filepath.Join(s.folder, pilotsFile), matfile.Encode(source.Pilots))
}

// writeFiles makes a folder, and writes what can be made again to it.
func writeFiles(folder string, files map[string][]byte) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	for name, content := range files {
		if err := safefile.Write(filepath.Join(folder, name), content); err != nil {
			return err
		}
	}
	return nil
}

func (s *simulateFlags) writeCapture(ctx context.Context, j *job, source *simulate.Source, format sample.Format, framing map[string]string) error {
	file, err := os.Create(filepath.Join(s.folder, truthFile))
	if err != nil {
		return err
	}
	writer, err := sigmf.Create(filepath.Join(s.folder, captureStem))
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
	maps.DeleteFunc(framing, func(key, _ string) bool { return !slices.Contains(framingKeys, key) })
	recorder := &relay.Recorder{Writer: writer, Source: source, Framing: framing, Maker: simulatedMark}
	totals, err := relay.Copy(ctx, source, recorder, format, func(float64) int64 { return 0 })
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
