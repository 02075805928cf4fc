package main

import (
	"context"
	"errors"
	"math"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/app/relay"
	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
)

// copyFlags are what send and record share.
type copyFlags struct {
	input    inputFlags
	convert  string
	samples  int
	duration time.Duration
}

func (c *copyFlags) add(f settings.Flags) {
	c.input.add(f)
	f.Text(&c.convert, "convert", "", "sample type to write (default: the input's)")
	f.Whole(&c.samples, "samples", "", "stop after this many sample instants, lost ones included")
	f.Time(&c.duration, "duration", "", "stop after this much signal")
	c.input.auth.add(f)
}

func (c *copyFlags) check(j *job) (format sample.Format, err error) {
	if c.samples < 0 || c.duration < 0 {
		return format, refusal.Errorf("samples and duration must not be negative")
	} else if c.convert != "" {
		if format, err = sample.Parse(c.convert); err != nil {
			return format, refusal.Errorf("convert %w", err)
		}
	}
	return format, j.refuseZero("samples", "duration")
}

func (c *copyFlags) copy(ctx context.Context, j *job, source ingest.Source, to relay.Target, format sample.Format) (relay.Totals, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var timer *time.Timer
	totals, err := relay.Copy(ctx, source, to, format, func(rate float64) int64 {
		if c.duration > 0 && rate == 0 && timer == nil { // without a rate, only the wall clock can tell
			timer = time.AfterFunc(c.duration, stop)
		}
		if byTime := int64(math.Round(c.duration.Seconds() * rate)); byTime > 0 && (c.samples == 0 || byTime < int64(c.samples)) {
			return byTime
		}
		return int64(c.samples)
	})
	if totals.Clipped > 0 {
		j.log.Warn().Int64("values", totals.Clipped).Msgf("values beyond the range of %v were clipped", totals.Format)
	}
	j.log.Info().Int64("samples", totals.Samples).Int64("lost", totals.Lost).Stringer("format", totals.Format).Msg("done")
	return totals, err
}

func sendCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "send [flags] INPUT... URL",
		Short: "Play a capture at its sample rate, or relay a feed, to RTP, UDP or NATS",
		Args:  cobra.MinimumNArgs(1),
		Example: `  sdr-jadce send --loop --convert ci16_be capture.sigmf-meta rtp://127.0.0.1:5004
  sdr-jadce send --antennas 8 --sample-rate 1e6 'zmq+pull://127.0.0.1:5555?tags=true' nats://127.0.0.1:4222/iq.lab`,
	}
	var options relay.SenderOptions
	c, f := &copyFlags{}, flagsOf(cmd)
	c.add(f)
	f.Switch(&c.input.Loop, "loop", "play a file again and again, without a seam")
	f.Bytes(&options.PacketBytes, "packet-bytes", "", "most bytes of samples in a packet (default 1440, or 32768 on loopback)")
	return define(cmd, func(ctx context.Context, j *job) error {
		inputs, address := j.args[:len(j.args)-1], j.args[len(j.args)-1]
		format, err := c.check(j)
		if err != nil {
			return err
		} else if len(inputs) == 0 || !strings.Contains(address, "://") {
			return refusal.Errorf("send takes its inputs and then the URL to send to")
		}
		c.input.Realtime = !strings.Contains(inputs[0], "://")
		source, err := c.input.open(ctx, j, inputs)
		if err != nil {
			return err
		}
		defer source.Close()
		options.Seamless, options.NATS, options.Log = c.input.Loop, c.input.NATSOptions, j.log
		sender, err := relay.Dial(ctx, address, options)
		if err != nil {
			return err
		}
		j.ready(func(e *zerolog.Event) {
			e.Str("to", natsclient.Redact(address)).Int("antennas", source.Info().Antennas)
		})
		_, err = c.copy(ctx, j, source, sender, format)
		return errors.Join(err, sender.Close())
	})
}
