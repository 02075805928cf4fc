package main

import (
	"context"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/capture"
	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
	"github.com/sdr-jadce/sdr-jadce/internal/format/sigmf"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

type inputFlags struct {
	ingest.Options
	auth authFlags
}

func (i *inputFlags) add(f settings.Flags) {
	addConfigFlag(f)
	f.Whole(&i.Antennas, "antennas", "", "antennas in all; several raw files or feeds are one each by default")
	f.Text(&i.Format, "format", "", "sample type: a SigMF datatype (cf32_le, ci16_be, ...), or a name such as fc32, sc16 or complex64")
	f.Word(&i.Layout, "layout", "", "order of antennas in a raw file: interleaved (default) or planar; or an array's axes: sample,antenna,frame")
	f.Hertz(&i.SampleRate, "sample-rate", "", "samples per second, where the input does not tell")
	f.Switch(&i.SkipChecksum, "skip-checksum", "read SigMF recordings without verifying their SHA-512")
	f.Switch(&i.UseDatetime, "use-datetime", "place SigMF captures, and recordings that start apart, by their core:datetime")
	f.Time(&i.MaxWait, "max-wait", "100ms", "how long a feed waits for a late packet or stream")
}

// open also finishes the flags, since the inputs may carry a framing and a sample rate.
func (i *inputFlags) open(ctx context.Context, j *job, inputs []string) (source ingest.Source, err error) {
	if err := j.refuseZero("antennas", "sample-rate", "max-wait"); err != nil {
		return nil, err
	}
	if i.NATSOptions, err = i.auth.options(); err != nil {
		return nil, err
	}
	if period := j.flags.Lookup("period"); period != nil {
		samples, _ := textfile.Int(period.Value.String()) // 0 for a time, which needs the input's rate
		i.Period = int(samples)
	}
	i.Logger = &j.log
	i.Listening = func() { j.ready(func(e *zerolog.Event) { e.Str("antennas", "as the first message says") }) }
	if source, err = ingest.Open(ctx, inputs, i.Options); err != nil {
		return nil, err
	}
	if err := j.adopt(source.Info()); err != nil {
		_ = source.Close()
		return nil, err
	}
	return source, nil
}

// adopt takes the framing that a recording carries for the flags that are not set.
func (j *job) adopt(info ingest.Info) error {
	hasOwnPilots := j.flags.Changed("pilots")
	for _, name := range framingKeys {
		value := info.Framing[name]
		if value == "" || name == "transpose-pilots" && hasOwnPilots {
			continue
		}
		if err := j.suggest(name, value); err != nil {
			return refusal.Errorf("the recording's jadce:framing: %w", err)
		}
	}
	return j.countSamples(info.SampleRate)
}

// expandInputs lists the files that inputs may stand for.
func expandInputs(inputs []string) (files []string) {
	for _, input := range inputs {
		matches, _, _ := capture.Expand([]string{input})
		for _, match := range matches {
			file, _ := matfile.SplitName(match)
			files = append(files, file, sigmf.Stem(file)+sigmf.MetaSuffix, sigmf.Stem(file)+sigmf.DataSuffix)
		}
	}
	return files
}
