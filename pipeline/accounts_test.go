package pipeline_test

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// stretches is a source of one antenna, with a value for each stretch of 10 samples that it has.
type stretches struct {
	starts []int64
	values []float32
}

func (*stretches) Info() ingest.Info { return ingest.Info{Antennas: 1} }
func (*stretches) Close() error      { return nil }

func (s *stretches) Read(context.Context) (ingest.Run, error) {
	if len(s.starts) == 0 {
		return ingest.Run{}, io.EOF
	}
	samples := make([]complex64, 10)
	for i := range samples {
		samples[i] = complex(s.values[0], float32(i))
	}
	run := ingest.NewRun(s.starts[0], 1, samples)
	s.starts, s.values = s.starts[1:], s.values[1:]
	return run, nil
}

// witness notes all that a RunSink is told.
type witness struct {
	start  *publish.RunStart
	end    *publish.RunEnd
	frames []string
}

func (w *witness) StartRun(_ context.Context, s *publish.RunStart) error { w.start = s; return nil }
func (w *witness) EndRun(_ context.Context, e *publish.RunEnd) error     { w.end = e; return nil }
func (w *witness) Close(context.Context) error                           { return nil }

func (w *witness) Publish(_ context.Context, r *publish.Record) error {
	w.frames = append(w.frames, fmt.Sprintf("%s:%d+%d", r.Status, r.Frame, r.Frames))
	return nil
}

func TestARunOfLostFramesIsCountedInItsRecordTheSummaryAndTheEnd(t *testing.T) {
	// Frames 0, 6 and 7 have samples, and 7 is NaN. Frames 8 to 19 have none, and the run stops after frame 11.
	source := &stretches{starts: []int64{0, 60, 70, 200}, values: []float32{1, 1, float32(math.NaN()), 1}}
	var w witness
	summary, err := kit.Must(pipeline.New(source, pipeline.Config{
		Frame:  frame.Config{Period: 10, NoisePower: 1},
		Detect: detect.Config{Pilots: mat.NewCDense(2, 1, []complex128{1, -2i}), Rule: detect.TopK(1)},
		Frames: 12,
	})).Run(kit.Context(t), &w)
	kit.Check(t, err)
	if got := strings.Join(w.frames, " "); got != "ok:0+1 lost:1+5 ok:6+1 invalid:7+1 lost:8+4" {
		t.Errorf("the records are %s", got)
	}
	end := publish.RunEnd{Schema: 1, Cell: "default", Run: w.start.Run, Ending: "finished", Frames: 12, OK: 2, Lost: 9, Invalid: 1, Detections: 2}
	if summary != (pipeline.Summary{OK: 2, Lost: 9, Invalid: 1, Detections: 2}) || *w.end != end {
		t.Errorf("%+v, %+v", summary, w.end)
	}
	hash := sha256.Sum256([]byte("\x00\x00\x80\x3f\x00\x00\x00\x00" + "\x00\x00\x00\x00\x00\x00\x00\xc0")) // 1 and -2i
	if s := w.start; s.PilotsSHA256 != hex.EncodeToString(hash[:]) || s.PilotLength != 2 || s.Devices != 1 || s.Period != 10 {
		t.Errorf("%+v", s)
	}
}
