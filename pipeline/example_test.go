package pipeline_test

import (
	"context"
	"fmt"
	"io"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

var examplePilots = mat.NewCDense(4, 3, []complex128{1, 1, 1, 1, -1, 1i, 1, 1, -1, 1, -1, -1i})

// takingTurns is a source of one antenna, on which device f sends in frame f.
type takingTurns struct{ frame int }

func (*takingTurns) Info() ingest.Info { return ingest.Info{Antennas: 1} }

func (*takingTurns) Close() error { return nil }

func (s *takingTurns) Read(context.Context) (ingest.Run, error) {
	if s.frame == 3 {
		return ingest.Run{}, io.EOF
	}
	samples := make([]complex64, 4)
	for i := range samples {
		samples[i] = complex64(2 * examplePilots.At(i, s.frame))
	}
	s.frame++
	return ingest.NewRun(int64(4*(s.frame-1)), 1, samples), nil
}

// matchedFilter is a solver: each atom's correlation with the first antenna.
func matchedFilter(p detect.Problem, powers []float64) (iterations int, err error) {
	for n, atom := range p.Atoms {
		var mean complex128
		for i, x := range atom {
			mean += cmplx.Conj(x) * p.Samples.At(i, 0) / complex(float64(len(atom)), 0)
		}
		powers[n] = real(mean * cmplx.Conj(mean))
	}
	return 1, nil
}

// printer is a sink.
type printer struct{}

func (printer) Publish(_ context.Context, r *publish.Record) error {
	_, err := fmt.Printf("frame %d: device %d with power %.1f\n", r.Frame, r.Devices[0].ID, r.Devices[0].Power)
	return err
}

func (printer) Close(context.Context) error { return nil }

// A program supplies its own source, solver and sink.
func Example() {
	p, err := pipeline.New(&takingTurns{}, pipeline.Config{
		Frame:  frame.Config{NoisePower: 0.01},
		Detect: detect.Config{Pilots: examplePilots, Rule: detect.TopK(1), CustomSolver: matchedFilter},
	})
	if err != nil {
		panic(err)
	}
	summary, err := p.Run(context.Background(), printer{})
	fmt.Println(summary.OK, "frames, error:", err)
	// Output:
	// frame 0: device 0 with power 4.0
	// frame 1: device 1 with power 4.0
	// frame 2: device 2 with power 4.0
	// 3 frames, error: <nil>
}
