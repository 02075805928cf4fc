package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// beaconLine is a beacon, or a run of frames without one.
type beaconLine struct {
	Frame  int64   `json:"frame"`
	Frames int64   `json:"frames"`
	Locked bool    `json:"locked"`
	Sample float64 `json:"sample"`
	*beaconClock
}

type beaconClock struct {
	CFOHz         float32 `json:"cfo_hz"`
	DriftPPM      float32 `json:"drift_ppm"`
	DriftErrorPPM float32 `json:"drift_error_ppm"`
}

type beaconFlags struct {
	input   inputFlags
	framing framingFlags
}

func beaconCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "beacon [flags] INPUT...", Short: "Follow a beacon, and print each frame's time, frequency offset and drift as JSON",
		Long: "Runs the beacon search of run --sync alone, for a device that must keep to the array's clock.\n" +
			"Lines start with the first lock, and each is written as soon as the next beacon has confirmed it.",
		Example: "  sdr-jadce beacon --sync beacon.npy --period 1000 --max-cfo 20k --sample-rate 1M --format fc32 --antennas 1 -",
	}
	b, f := &beaconFlags{}, flagsOf(cmd)
	b.input.add(f)
	b.input.auth.add(f)
	g := &b.framing
	f.File(&g.sync, "sync", "", "the beacon's waveform")
	f.Samples(&g.period, "period", "", "samples, or a time such as 1ms, from one beacon to the next")
	f.Hertz(&g.maxCFO, "max-cfo", "", "largest frequency offset of the beacon, in Hz")
	f.Hertz(&g.shift, "shift", "", "frequency in Hz at which the signal lies, if it is tuned off centre")
	f.Switch(&g.conjugate, "conjugate", "undo a mirrored spectrum, as swapped I and Q give")
	return define(cmd, b.run)
}

func (b *beaconFlags) run(ctx context.Context, j *job) error {
	source, err := b.input.open(ctx, j, j.args)
	if err != nil {
		return err
	}
	defer source.Close()
	g, rate := &b.framing, source.Info().SampleRate
	if g.sync == "" || rate == 0 {
		return refusal.Errorf("beacon needs --sync FILE, and a --sample-rate")
	}
	// A frame of one sample, which is the beacon's first, and is used as it is.
	c := frame.Config{Period: int64(g.period), Shift: g.shift / rate, MaxCFO: g.maxCFO / rate, Conjugate: g.conjugate, NoisePower: 1, Logger: &j.log}
	if c.Beacon, err = readBeacon(g.sync); err != nil {
		return err
	}
	framer, err := frame.New(source, 1, c)
	if err != nil {
		return err
	}
	j.ready(func(e *zerolog.Event) { e.Int("antennas", source.Info().Antennas) })
	var block frame.Block
	for lines := json.NewEncoder(j.stdout); err == nil; {
		if err = framer.Next(ctx, &block); errors.Is(err, io.EOF) || ctx.Err() != nil {
			return nil
		} else if err == nil {
			err = lines.Encode(describeBeacon(&block, rate))
		}
	}
	return err
}

func describeBeacon(b *frame.Block, rate float64) beaconLine {
	lock := b.Lock
	line := beaconLine{Frame: b.Frame, Frames: b.Frames, Locked: lock.DriftError > 0, Sample: float64(b.Sample) + lock.Late}
	if line.Locked {
		line.beaconClock = &beaconClock{float32(lock.BeaconCFO * rate), float32(1e6 * lock.Drift), float32(1e6 * lock.DriftError)}
	}
	return line
}
