package relay

import (
	"cmp"
	"context"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/format/sigmf"
)

// Recorder is a Target that writes SigMF. It buffers nothing, so that a kill loses nothing.
type Recorder struct {
	*sigmf.Writer
	Source  ingest.Source
	Framing map[string]string
	// Maker is the recording's core:recorder, if that is to be more than the product's name.
	Maker string

	written, end int64
}

// Write implements Target.
func (r *Recorder) Write(_ context.Context, s *Stretch) error {
	info := r.Source.Info()
	if r.written == 0 {
		if err := r.Describe(sigmf.Global{
			Datatype:   s.Format.String(),
			SampleRate: sigmf.Real(cmp.Or(s.SampleRate, info.SampleRate)),
			Channels:   new(sigmf.Whole(s.Antennas)),
			Recorder:   r.Maker,
			Framing:    r.Framing,
		}); err != nil {
			return err
		}
	}
	if r.written == 0 || s.Index != r.end || s.Restart {
		c := sigmf.Capture{
			SampleStart: sigmf.Whole(r.written), GlobalIndex: new(sigmf.Whole(s.Index)),
			Frequency: sigmf.Real(info.Frequency), Restart: s.Restart,
		}
		if !s.Time.IsZero() {
			c.Datetime = s.Time.UTC().Format("2006-01-02T15:04:05.000000000Z")
		}
		if s.HasClock && s.Clock >= 0 {
			c.Clock = new(sigmf.Whole(s.Clock))
		}
		if err := r.Begin(c); err != nil {
			return err
		}
	}
	r.written, r.end = r.written+int64(s.Count), s.Index+int64(s.Count)
	_, err := r.Writer.Write(s.Data)
	return err
}
