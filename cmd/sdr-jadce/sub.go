package main

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

type subFlags struct {
	server serverFlags
	auth   authFlags
	config publish.SubscriberConfig
	output resultFile
	isJSON bool
	frames int

	events, untilEnd bool
}

func subCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "sub", Short: "Print detections from NATS", Args: cobra.NoArgs,
		Example: "  sdr-jadce sub --nats nats://127.0.0.1:4222\n  sdr-jadce sub --cell lab --durable decoder --json --channels\n" +
			"  sdr-jadce sub --cell lab --channels --output run.mat",
	}
	s, f := &subFlags{}, flagsOf(cmd)
	addConfigFlag(f)
	s.server.add(f, usualServer, "the server's URL")
	f.Text(&s.config.Cell, "cell", "", "follow only this cell")
	f.Switch(&s.isJSON, "json", "print JSON lines")
	s.output.add(f)
	s.output.addSymbols(f)
	f.Text(&s.config.Durable, "durable", "", "read the cell's JetStream stream, and resume under this name")
	f.Whole(&s.frames, "frames", "", "exit after this many frames")
	f.Switch(&s.untilEnd, "until-end", "exit when a run ends")
	f.Switch(&s.events, "events", "print JSON lines, and among them each run's start, end and missed frames")
	s.auth.add(f)
	return define(cmd, s.run)
}

func (s *subFlags) run(ctx context.Context, j *job) (err error) {
	if s.frames < 0 {
		return refusal.Errorf("frames %d: must not be negative", s.frames)
	}
	f := follower{subFlags: s, job: j, writing: endingAfter(ctx, stuckPatience), runs: map[string]*reception{}}
	closeOutput, err := f.openOutput()
	if err != nil {
		return err
	}
	closeOutput = sync.OnceValue(closeOutput)
	defer func() { err = cmp.Or(err, closeOutput()) }()
	server, err := s.server.dial(ctx, j, &s.auth)
	if err != nil {
		return err
	}
	defer finishesSoon(server.Close)
	f.conn = server.Conn
	s.config.Channels, s.config.Symbols = s.output.arrays.Channels, s.output.arrays.Symbols
	s.config.HoldPlace = f.table != nil // it has not stored a record when it takes one
	s.config.Logger = &j.log
	s.config.Domain = s.server.domain
	if s.config.Durable != "" {
		outliveReader() // so that the place is saved
		s.config.Cell = cmp.Or(s.config.Cell, pipeline.DefaultCell)
	}
	subscriber, err := publish.Subscribe(server.Conn, s.config)
	if err != nil {
		return err
	}
	defer func() {
		if !s.config.HoldPlace || closeOutput() == nil {
			err = errors.Join(err, subscriber.Close())
		}
	}()
	j.ready(func(e *zerolog.Event) { e.Str("nats", server.url).Str("cell", cmp.Or(s.config.Cell, "*")) })
	for !f.isDone {
		event, err := subscriber.NextEvent(ctx)
		if err != nil && ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		if err := f.show(ctx, event); err != nil {
			subscriber.Unread()
			return err
		}
	}
	return nil
}
