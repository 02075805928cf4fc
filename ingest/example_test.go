package ingest_test

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/sdr-jadce/sdr-jadce/ingest"
)

// A program reads a capture to its end. A feed's URL, such as "rtp://127.0.0.1:5004", is read in the same way.
func ExampleOpen() {
	ctx := context.Background()
	source, err := ingest.Open(ctx, []string{"testdata/ramp.cs8"}, ingest.Options{Antennas: 2})
	if err != nil {
		panic(err)
	}
	defer source.Close()
	antennas := source.Info().Antennas
	for {
		run, err := source.Read(ctx)
		if errors.Is(err, io.EOF) {
			return
		}
		if err != nil {
			panic(err)
		}
		samples := make([]complex64, run.Count*antennas)
		if err := run.Decode(samples, 0); err != nil {
			panic(err)
		}
		for i := range run.Count {
			fmt.Println(run.Index+int64(i), samples[i*antennas:][:antennas])
		}
	}
	// Output:
	// 0 [(0+0.5i) (0+0.25i)]
	// 1 [(0.125+0.5i) (0.125+0.25i)]
	// 2 [(0.25+0.5i) (0.25+0.25i)]
}

// A Source of your own wraps its samples like this. The index counts lost instants too, so a jump in it marks a gap.
func ExampleNewRun() {
	first := ingest.NewRun(0, 2, []complex64{1, 1i, 2, 2i, 3, 3i})
	second := ingest.NewRun(10, 2, []complex64{4, 4i})
	fmt.Println(first.Count, "instants, then", second.Index-int64(first.Count), "lost, then", second.Count)
	// Output: 3 instants, then 7 lost, then 1
}
