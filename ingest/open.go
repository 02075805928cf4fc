package ingest

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/logging"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/capture"
)

// Options say what the inputs do not. Errors name a field by its command-line flag.
type Options struct {
	// Antennas counts those of all inputs together.
	Antennas int
	// Format is a SigMF datatype or a UHD name.
	Format string
	// Layout is "interleaved" (the default) or "planar", or names an array's axes, as "sample,antenna,frame" does.
	Layout     string
	SampleRate float64
	// Period, in samples, tells an array's axis of samples from its axis of frames.
	Period int

	// SkipChecksum reads SigMF recordings without verifying them.
	SkipChecksum bool
	// UseDatetime places each capture of a SigMF recording, and each of several recordings, by its time. Without it,
	// times that disagree with the count of samples get a warning.
	UseDatetime bool
	// Loop repeats files without end. Realtime paces them at their sample rate.
	Loop, Realtime bool

	// MaxWait is how long a feed waits for a late packet or stream. The default is 100 ms.
	MaxWait time.Duration
	// NATSOptions add to those of nats:// inputs, as credentials do.
	NATSOptions []nats.Option

	// Listening, if not nil, is called before Open waits for a feed's first message to learn its antennas.
	Listening func()

	Logger *zerolog.Logger
}

// Open reads the inputs as one array: files, patterns, folders and "-" for standard input, or the URLs of feeds.
func Open(ctx context.Context, inputs []string, o Options) (Source, error) {
	var format sample.Format
	if o.Format != "" {
		var err error
		if format, err = sample.Parse(o.Format); err != nil {
			return nil, refusal.Errorf("format %w", err)
		}
	}
	isFeed := func(input string) bool { return strings.Contains(input, "://") }
	feeds := slices.ContainsFunc(inputs, isFeed)
	switch {
	case len(inputs) == 0:
		return nil, refusal.Errorf("no input: name a capture, a feed's URL, or - for standard input")
	case o.Antennas < 0 || o.Antennas > refusal.MaxAntennas:
		return nil, refusal.Errorf("antennas %d: must be from 1 to %d", o.Antennas, refusal.MaxAntennas)
	case o.SampleRate != 0 && !sample.ValidRate(o.SampleRate):
		return nil, refusal.Errorf("sample-rate %v: must be positive and at most %g", o.SampleRate, sample.MaxRate)
	case capture.CheckLayout(o.Layout) != nil:
		return nil, capture.CheckLayout(o.Layout)
	case o.MaxWait < 0 || o.MaxWait > time.Minute:
		return nil, refusal.Errorf("max-wait %v: must be from 0 to 1m", o.MaxWait)
	case feeds && slices.ContainsFunc(inputs, func(input string) bool { return !isFeed(input) }):
		return nil, refusal.Errorf("inputs: files and live feeds cannot be mixed")
	case feeds && (o.Loop || o.Realtime || o.Layout != "" && o.Layout != "interleaved"):
		return nil, refusal.Errorf("loop, realtime and layout planar are for files, not live feeds")
	case o.Loop && slices.Contains(inputs, "-"):
		return nil, refusal.Errorf("loop: standard input cannot be read twice")
	}
	log := logging.Limited(o.Logger)
	if slices.ContainsFunc(inputs, isPipe) {
		return openPipe(inputs, os.Stdin, format, o, log)
	}
	if feeds {
		return openFeeds(ctx, inputs, format, o, log)
	}
	paths, warnings, err := capture.Expand(inputs)
	if err != nil {
		return nil, err
	}
	for _, warning := range warnings {
		log.Warn().Msg(warning)
	}
	open := func() (Source, error) { return openFiles(paths, format, o, log) }
	source, err := open()
	if err != nil {
		return nil, err
	}
	if o.Loop {
		source = &looped{Source: source, reopen: open}
	}
	if o.Realtime {
		if source.Info().SampleRate == 0 {
			return nil, errors.Join(refusal.Errorf("playing a file in real time needs --sample-rate"), source.Close())
		}
		source = &paced{Source: source, rate: source.Info().SampleRate}
	}
	return source, nil
}

// antennasEach shares the antennas that the user gave among inputs that do not tell. It is 0 where that is unknown.
func antennasEach(total, inputs int) (int, error) {
	switch {
	case inputs > refusal.MaxAntennas:
		return 0, refusal.Errorf("%d inputs are past the limit of %d antennas", inputs, refusal.MaxAntennas)
	case total == 0 && inputs > 1:
		return 1, nil
	case total%inputs != 0:
		return 0, refusal.Errorf("antennas %d: cannot be shared equally among %d inputs", total, inputs)
	}
	return total / inputs, nil
}
