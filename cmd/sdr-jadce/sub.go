package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

type subFlags struct {
	server serverFlags
	auth   authFlags
	config publish.SubscriberConfig
	isJSON bool
	frames int
}

func subCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "sub", Short: "Print detections from NATS", Args: cobra.NoArgs,
		Example: "  sdr-jadce sub --nats nats://127.0.0.1:4222\n  sdr-jadce sub --cell lab --durable decoder --json --channels",
	}
	s, f := &subFlags{}, flagsOf(cmd)
	addConfigFlag(f)
	s.server.add(f, usualServer, "the server's URL")
	f.Text(&s.config.Cell, "cell", "", "follow only this cell")
	f.Switch(&s.isJSON, "json", "print JSON lines")
	f.Switch(&s.config.Channels, "channels", "print JSON lines with the channel estimates")
	f.Text(&s.config.Durable, "durable", "", "read the cell's JetStream stream, and resume under this name")
	f.Whole(&s.frames, "frames", "", "exit after this many frames")
	s.auth.add(f)
	return define(cmd, s.run)
}

func (s *subFlags) run(ctx context.Context, j *job) (err error) {
	if s.frames < 0 {
		return refusal.Errorf("frames %d: must not be negative", s.frames)
	}
	server, err := s.server.dial(ctx, j, &s.auth)
	if err != nil {
		return err
	}
	defer server.Close()
	if s.config.Logger = &j.log; s.config.Durable != "" {
		s.config.Cell = cmp.Or(s.config.Cell, pipeline.DefaultCell)
	}
	subscriber, err := publish.Subscribe(server.Conn, s.config)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, subscriber.Close()) }()
	j.ready(func(e *zerolog.Event) { e.Str("nats", server.url).Str("cell", cmp.Or(s.config.Cell, "*")) })
	for seen := int64(0); s.frames == 0 || seen < int64(s.frames); {
		r, err := subscriber.Next(ctx)
		if err != nil && ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		var line []byte
		if s.isJSON || s.config.Channels {
			line, err = r.MarshalJSON()
		} else {
			line = []byte(describeRecord(r))
		}
		if _, failure := j.stdout.Write(append(line, '\n')); cmp.Or(err, failure) != nil {
			return cmp.Or(err, failure)
		}
		seen += max(r.Frames, 1)
	}
	return nil
}

// printable keeps control characters in other people's text from reaching a terminal.
func printable(text string) string {
	quoted := strconv.QuoteToGraphic(text)
	return quoted[1 : len(quoted)-1]
}

func describeRecord(r *publish.Record) string {
	var line strings.Builder
	fmt.Fprintf(&line, "%s frame %d", printable(r.Cell), r.Frame)
	if r.Frames > 1 {
		fmt.Fprintf(&line, " to %d", r.Frame+r.Frames-1)
	}
	if r.Status != frame.OK {
		return line.String() + ": " + printable(fmt.Sprintf("%s (%s)", r.Status, r.Reason))
	}
	fmt.Fprintf(&line, ": %d active", len(r.Devices))
	for _, d := range r.Devices {
		fmt.Fprintf(&line, "  %s (%+.1f dB)", cmp.Or(printable(d.Name), strconv.Itoa(d.ID)), d.SNRdB)
	}
	for _, fault := range r.Faults {
		fmt.Fprintf(&line, "  [antenna %d %s]", fault.Antenna, printable(fault.Condition))
	}
	return line.String()
}
