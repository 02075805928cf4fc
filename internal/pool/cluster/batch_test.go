package cluster

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
)

func TestBatchesKeepTheirBoundsAndEachBlocksPlace(t *testing.T) {
	for _, c := range []struct {
		pace     time.Duration
		maxBytes int
		largest  int
	}{{0, 1 << 20, 1}, {time.Microsecond, 1 << 20, 8}, {batchWork / 3, 1 << 20, 3}, {time.Second, 1 << 20, 1}, {time.Microsecond, 2500, 2}} {
		release := make(chan struct{})
		b := batcher{maxBlocks: 8, maxBytes: c.maxBytes, pace: c.pace}
		b.send = func(_ context.Context, data []byte, _ int) ([][]byte, error) {
			if <-release; len(data) > c.maxBytes {
				t.Errorf("a batch of %d bytes", len(data))
			}
			return splitItems(slices.Clone(data))
		}
		var batches []*batch
		var places []int
		for i := range 100 { // of 800 and 1200 bytes of samples
			pilot := detect.Block{Samples: make([]complex64, 100+50*(i%3/2)), Noise: []float64{float64(i)}}
			joined, place := b.add(&blocksolver.Block{Block: pilot}, false)
			batches, places = append(batches, joined), append(places, place)
		}
		close(release)
		largest := 0
		for i, joined := range batches {
			<-joined.done
			var back blocksolver.Block
			if kit.Check(t, decodeBlock(joined.results[places[i]], &back)); back.Noise[0] != float64(i) {
				t.Fatalf("block %d came back as %v", i, back.Noise[0])
			}
			largest = max(largest, joined.blocks)
		}
		if largest != c.largest || batches[0].blocks != 1 {
			t.Errorf("%+v: the first batch had %d blocks, and the largest %d", c, batches[0].blocks, largest)
		}
	}
}

func TestABatchThatKillsItsWorkersIsTriedAgainBlockByBlock(t *testing.T) {
	ctx, conn := kit.Context(t), kit.Connect(t, kit.Server(t, server.Options{JetStream: true}).ClientURL())
	config := detect.Config{Pilots: mat.NewCDense(2, 2, []complex128{1, 1, 1, -1}), Antennas: 1}
	d := kit.Must(NewDispatcher(ctx, conn, blocksolver.Config{Config: config}, Options{Run: "r", InFlight: 30}))
	defer d.Close()
	// A batch that is open, and lingers for ever, makes the three blocks travel together.
	d.batches.pace, d.batches.underway, d.batches.maxBlocks = 1, 1, 4
	d.batches.open = d.batches.newBatch()
	d.batches.open.blocks = 1
	var solving sync.WaitGroup
	for _, noise := range []float64{1, 2, 3} {
		solving.Go(func() {
			var s blocksolver.Solution
			pilot := detect.Block{Samples: []complex64{1, 1}, Noise: []float64{noise}}
			if err := d.Solve(ctx, blocksolver.Block{Block: pilot}, &s); err != nil || s.NoisePower != noise {
				t.Errorf("the block with noise %v gave %v, %v", noise, s.NoisePower, err)
			}
		})
	}
	queue := kit.Must(kit.Must(jetstream.New(conn)).Consumer(ctx, queueStream, queueConsumer))
	for range maxDeliveries {
		m := kit.Must(queue.Next())
		if blocks := kit.Must(splitItems(m.Data())); len(blocks) != 3 {
			t.Errorf("a batch of %d", len(blocks))
		}
		kit.Check(t, m.Nak())
	}
	working, stop := context.WithCancel(ctx)
	stopped := make(chan error)
	go func() { stopped <- (&Worker{Conn: conn, Solvers: 1}).Run(working) }()
	solving.Wait()
	stop()
	kit.Check(t, <-stopped)
}
