package main

import (
	"context"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/capture"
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
	f.Text(&i.Format, "format", "", "sample type: a SigMF datatype (cf32_le, ci16_be, ...) or a UHD name (fc32, sc16, ...)")
	f.Text(&i.Layout, "layout", "", "order of antennas in one raw file: interleaved (default) or planar")
	f.Real(&i.SampleRate, "sample-rate", "", "samples per second, where the input does not tell")
	f.Switch(&i.SkipChecksum, "skip-checksum", "read SigMF recordings without verifying their SHA-512")
	f.Time(&i.MaxWait, "max-wait", "100ms", "how long a feed waits for a late packet or stream")
}

func (i *inputFlags) open(ctx context.Context, j *job, inputs []string) (source ingest.Source, err error) {
	if err := j.refuseZero("antennas", "sample-rate", "max-wait"); err != nil {
		return nil, err
	} else if i.NATSOptions, err = i.auth.options(); err != nil {
		return nil, err
	}
	i.Logger = &j.log
	if source, err = ingest.Open(ctx, inputs, i.Options); err != nil {
		return nil, err
	}
	ownPilots := j.flags.Changed("pilots")
	for _, name := range framingKeys {
		if value := source.Info().Framing[name]; value != "" && (name != "transpose-pilots" || !ownPilots) {
			if err := j.suggest(name, value); err != nil {
				_ = source.Close()
				return nil, refusal.Errorf("the recording's jadce:framing: %w", err)
			}
		}
	}
	return source, nil
}

// refuseZero is for flags whose zero the library would take for "not given".
func (j *job) refuseZero(names ...string) error {
	for _, name := range names {
		if !j.flags.Changed(name) {
			continue
		}
		text := j.flags.Lookup(name).Value.String()
		if x, err := textfile.Float(strings.TrimRight(text, "nuµmsh")); err == nil && x == 0 {
			return refusal.Errorf("%s %s: must be above 0", name, text)
		}
	}
	return nil
}

// expandInputs lists the files that inputs may stand for.
func expandInputs(inputs []string) (files []string) {
	for _, input := range inputs {
		matches, _, _ := capture.Expand([]string{input})
		for _, file := range matches {
			files = append(files, file, sigmf.Stem(file)+sigmf.MetaSuffix, sigmf.Stem(file)+sigmf.DataSuffix)
		}
	}
	return files
}
