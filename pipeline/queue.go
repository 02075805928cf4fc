package pipeline

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/base/doubt"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	reasonOverload    = "overload"
	reasonInterrupted = "interrupted"
	reasonBlocked     = "output blocked"
)

// job is a frame on its way through the pool.
type job struct {
	block    frame.Block
	solution blocksolver.Solution
	record   publish.Record // it points into the block and the solution
	sinrDB   []float64      // of the record's devices
	doubts   doubt.Doubt
	// unexplained is the share of the block's power that the solution does not account for.
	unexplained float64
	err         error
	queued      time.Time
	waited      time.Duration
	isQueueLong bool // when a worker took the job
	// A block without noise powers may be a scout, or have a hint.
	scout *scout
	hint  *noiseHint
	// holders counts the emitter and the lanes that still need the record.
	holders atomic.Int32
	// done is signalled once for each trip. It is nil for a job that only reports frames which found no room.
	done chan struct{}
}

func (j *job) drop(reason string) { j.block.Status, j.block.Reason = frame.Dropped, reason }

// shownNoise is the noise that the finished job's block showed, or nil.
func (j *job) shownNoise() []float64 {
	if j.block.Status != frame.OK || j.err != nil || j.solution.NoiseUnreliable {
		return nil
	}
	return j.solution.Noise
}

// queue hands jobs to the workers, and to the emitter in frame order. A fixed set of jobs bounds its memory.
type queue struct {
	room     chan struct{} // a token for each job that may still be taken
	unsolved chan *job
	noise    noiseMemory

	mutex    sync.Mutex
	changed  sync.Cond
	ordered  []*job
	free     []*job // the last one used comes first, so that memory and cache hold only as many as the load needs
	isClosed bool
}

func newQueue(depth int) *queue {
	q := &queue{room: make(chan struct{}, depth), unsolved: make(chan *job, depth)}
	q.changed.L = &q.mutex
	for range depth {
		q.room <- struct{}{}
	}
	return q
}

// wait returns a free job, or nil when the context ends.
func (q *queue) wait(ctx context.Context) *job {
	select {
	case <-q.room:
		return q.take()
	case <-ctx.Done():
		return nil
	}
}

func (q *queue) push(j *job) {
	j.queued = time.Now()
	j.waited, j.scout, j.hint = 0, nil, nil
	if j.block.Status == frame.OK {
		if len(j.block.Noise) == 0 {
			j.scout, j.hint = q.noise.next()
		}
		q.unsolved <- j
	} else {
		j.done <- struct{}{}
	}
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.ordered = append(q.ordered, j)
	q.changed.Signal()
}

// offer pushes a block if there is room, and leaves it the memory of another. Otherwise it reports it as dropped.
func (q *queue) offer(b *frame.Block) {
	select {
	case <-q.room:
		j := q.take()
		j.block, *b = *b, j.block
		q.push(j)
		return
	default:
	}
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if n := len(q.ordered); n > 0 && q.ordered[n-1].done == nil {
		q.ordered[n-1].block.Frames += b.Frames
		return
	}
	j := &job{block: frame.Block{Frame: b.Frame, Frames: b.Frames, Sample: b.Sample, Time: b.Time}, queued: time.Now()}
	j.drop(reasonOverload)
	q.ordered = append(q.ordered, j)
	q.changed.Signal()
}

// pop waits for the next job to be finished. It returns nil after the last.
func (q *queue) pop() *job {
	q.mutex.Lock()
	for len(q.ordered) == 0 && !q.isClosed {
		q.changed.Wait()
	}
	var j *job
	if len(q.ordered) > 0 {
		j = q.ordered[0]
		q.ordered[0] = nil
		q.ordered = q.ordered[1:]
	}
	q.mutex.Unlock()
	if j != nil && j.done != nil {
		<-j.done
	}
	return j
}

// recycle makes room for another frame, even if a lane still holds this one.
func (q *queue) recycle(j *job) {
	hadRoom := j.done != nil
	q.release(j)
	if hadRoom {
		q.room <- struct{}{}
	}
}

// release frees a job's memory for another frame once its last holder is done with it.
func (q *queue) release(j *job) {
	if j.holders.Add(-1) == 0 && j.done != nil {
		q.mutex.Lock()
		defer q.mutex.Unlock()
		q.free = append(q.free, j)
	}
}

func (q *queue) take() *job {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if len(q.free) == 0 {
		return &job{done: make(chan struct{}, 1)}
	}
	j := q.free[len(q.free)-1]
	q.free = q.free[:len(q.free)-1]
	return j
}

func (q *queue) close() {
	close(q.unsolved)
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.isClosed = true
	q.changed.Signal()
}
