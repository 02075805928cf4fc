package pipeline_test

import (
	"context"
	"fmt"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

// A program replays a capture, in which a pilot starts at every sixth sample. Package publish has sinks for JSON lines and NATS.
func Example_replay() {
	ctx := context.Background()
	source, err := ingest.Open(ctx, []string{"testdata/two_frames.cs8"}, ingest.Options{Antennas: 1})
	if err != nil {
		panic(err)
	}
	defer source.Close()
	p, err := pipeline.New(source, pipeline.Config{
		Frame:  frame.Config{Period: 6, NoisePower: 1e-3},
		Detect: detect.Config{Pilots: examplePilots, Rule: detect.TopK(1)},
	})
	if err != nil {
		panic(err)
	}
	summary, err := p.Run(ctx, printer{})
	fmt.Println(summary.Detections, "detections, error:", err)
	// Output:
	// frame 0: device 2 with power 0.2
	// frame 1: device 1 with power 0.1
	// 2 detections, error: <nil>
}
