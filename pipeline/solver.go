package pipeline

import (
	"context"
	"math"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// Solver does all that a run does to a block, for a program that keeps the loop over the frames to itself. It is for
// one goroutine.
type Solver struct {
	worker  worker
	emitter emitter
	queue   *queue
}

// NewSolver takes what New takes, and returns the two halves of that run: the Framer that cuts the source into
// blocks, and their Solver. The Config's Workers, Frames, MaxLatency, Observe and OnTrouble have no effect.
func NewSolver(source ingest.Source, c Config) (*frame.Framer, *Solver, error) {
	c.MaxLatency = math.MaxInt64
	p, err := New(source, c)
	if err != nil {
		return nil, nil, err
	}
	return p.framer, &Solver{worker: worker{Pipeline: p}, emitter: emitter{Pipeline: p, doubter: p.newDoubter()}, queue: newQueue(1)}, nil
}

// Solve returns a block's record, which is valid until the next Solve and while the block stays as it is. A block that
// is not OK, or whose samples cannot be solved, has a record that says so. Blocks without a Noise pass their estimate
// on to later ones, so the records equal a run's if the blocks come in order.
func (s *Solver) Solve(block *frame.Block) (*publish.Record, error) {
	j := s.queue.take()
	j.block, j.err = *block, nil
	j.holders.Store(1)
	defer s.queue.release(j)
	s.queue.push(j)
	if block.Status == frame.OK {
		s.worker.solve(context.Background(), <-s.queue.unsolved)
	}
	if s.queue.pop(); j.err != nil {
		return nil, j.err
	}
	s.emitter.describe(j)
	return &j.record, nil
}
