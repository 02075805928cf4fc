package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/capture"
	"github.com/sdr-jadce/sdr-jadce/internal/format/sigmf"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// annotations is a sink for SigMF.
type annotations struct {
	file       *sigmf.Annotator
	length     int64
	hasRecords bool
	release    func()
}

func openAnnotations(j *job, path string, r *runFlags, info ingest.Info) (*annotations, error) {
	format, _ := sample.Parse(cmp.Or(r.input.Format, "cf32_le")) // the source has accepted it
	release, err := safefile.Claim(path)
	if err != nil {
		return nil, fmt.Errorf("annotations %w", err)
	}
	annotator, err := sigmf.NewAnnotator(path, inputMetadata(j.args), sigmf.Global{
		Datatype: format.String(), SampleRate: sigmf.Real(info.SampleRate), Channels: new(sigmf.Whole(info.Antennas)),
	})
	if err != nil {
		release()
		return nil, err
	}
	annotator.Log = j.log
	if r.input.UseDatetime {
		annotator.FollowDatetime(info.SampleRate)
	}
	length, _ := r.config.Detect.Pilots.Dims()
	late := math.Ceil(r.config.MaxDelay * float64(r.framing.DelayUnit()))
	return &annotations{file: annotator, release: release, length: int64(r.framing.Length(length)) + int64(late)}, nil
}

// inputMetadata is the metadata file of an input that is one SigMF recording, however it was named, and else "".
func inputMetadata(inputs []string) string {
	files, _, _ := capture.Expand(inputs)
	if len(files) != 1 || strings.HasSuffix(files[0], ".sigmf") {
		return ""
	}
	stem := sigmf.Stem(files[0])
	if _, err := os.Stat(stem); err == nil && stem == files[0] { // a file of another kind, which metadata may lie beside
		return ""
	}
	if _, err := os.Stat(stem + sigmf.MetaSuffix); err != nil {
		return ""
	}
	return stem + sigmf.MetaSuffix
}

func (a *annotations) Publish(_ context.Context, r *publish.Record) error {
	a.hasRecords = true
	for _, d := range r.Devices {
		if err := a.file.Add(sigmf.Annotation{
			SampleStart: r.Sample,
			SampleCount: a.length,
			Label:       cmp.Or(d.Name, "device "+strconv.Itoa(d.ID)),
			Frame:       r.Frame,
			Device:      d.ID,
			SNRdB:       float32(d.SNRdB),
		}); err != nil {
			return err
		}
	}
	return nil
}

func (a *annotations) Close(context.Context) error {
	defer a.release()
	if !a.hasRecords {
		a.file.Discard()
		return nil
	}
	return a.file.Close()
}
