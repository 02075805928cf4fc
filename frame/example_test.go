package frame_test

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
)

// numbered is one antenna whose samples are their own numbers. It delivers the stretches [from, to).
type numbered [][2]int

func (*numbered) Info() ingest.Info { return ingest.Info{Antennas: 1} }

func (*numbered) Close() error { return nil }

func (c *numbered) Read(context.Context) (ingest.Run, error) {
	if len(*c) == 0 {
		return ingest.Run{}, io.EOF
	}
	from, to := (*c)[0][0], (*c)[0][1]
	*c = (*c)[1:]
	var samples []complex64
	for n := from; n < to; n++ {
		samples = append(samples, complex(float32(n), 0))
	}
	return ingest.NewRun(int64(from), 1, samples), nil
}

// A pilot of 3 symbols starts at sample 2 of every 10. Samples 13 to 16 never arrive, which costs one frame and moves no other.
func Example() {
	framer, err := frame.New(&numbered{{0, 13}, {17, 30}}, 3, frame.Config{Period: 10, Offset: 2, NoisePower: 1})
	if err != nil {
		panic(err)
	}
	var block frame.Block
	for {
		err := framer.Next(context.Background(), &block)
		if errors.Is(err, io.EOF) {
			return
		}
		if err != nil {
			panic(err)
		}
		if block.Status == frame.OK {
			fmt.Println("frame", block.Frame, "holds", block.Samples)
		} else {
			fmt.Println("frame", block.Frame, "is", block.Status)
		}
	}
	// Output:
	// frame 0 holds [(2+0i) (3+0i) (4+0i)]
	// frame 1 is lost
	// frame 2 holds [(22+0i) (23+0i) (24+0i)]
}

// A payload window is cut out with the pilot. Its start counts samples from the pilot's start.
func Example_payload() {
	config := frame.Config{Period: 10, Offset: 2, NoisePower: 1, PayloadStart: 5, PayloadSymbols: 2}
	framer, err := frame.New(&numbered{{0, 10}}, 3, config)
	if err != nil {
		panic(err)
	}
	var block frame.Block
	if err := framer.Next(context.Background(), &block); err != nil {
		panic(err)
	}
	fmt.Println(block.Samples, block.Payload)
	// Output: [(2+0i) (3+0i) (4+0i)] [(7+0i) (8+0i)]
}
