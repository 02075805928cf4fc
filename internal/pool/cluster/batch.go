package cluster

import (
	"context"
	"encoding/binary"
	"sync"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
)

// A message costs the run, the server and a worker about 0.2 ms together, so quick blocks share one.
const (
	// batchWork is the solving time at which a batch is full. A message then costs a twentieth of it.
	batchWork = 4 * time.Millisecond
	// batchBytes is the size at which copying outweighs the cost of the message.
	batchBytes = 256 << 10
	// leastBatches is how many batches the blocks in flight must make, so that all machines work at once.
	leastBatches = 3
	// linger is the longest that a block waits for company. It does not wait at all while the workers are idle.
	linger = time.Millisecond
	// paceMemory is about how many blocks the mean solving time is taken over.
	paceMemory = 16
)

// batch is blocks that travel in one message.
type batch struct {
	data    []byte
	blocks  int
	waiters int // guarded by the batcher

	wanted context.Context // ends when nobody waits any more
	forget context.CancelFunc

	done    chan struct{}
	results [][]byte // one for each block, unless err is set
	err     error
}

// batcher gathers blocks into batches, as TCP gathers small writes.
type batcher struct {
	maxBlocks, maxBytes int
	// send delivers a batch and returns its results. It is called on a goroutine of the batch's own.
	send func(ctx context.Context, data []byte, blocks int) ([][]byte, error)

	mutex    sync.Mutex
	open     *batch
	underway int
	pace     time.Duration // the mean time to solve a block, or 0 before the first
	spare    [][]byte      // fresh memory for each batch would cost more than encoding it
	senders  sync.WaitGroup
}

func (b *batcher) newBatch() *batch {
	fresh := &batch{done: make(chan struct{})}
	fresh.wanted, fresh.forget = context.WithCancel(context.Background())
	if last := len(b.spare) - 1; last >= 0 {
		fresh.data = b.spare[last]
		b.spare = b.spare[:last]
	}
	return fresh
}

// add puts a block into a batch, and returns its place there. The caller must leave the batch in the end.
func (b *batcher) add(block *blocksolver.Block, isAlone bool) (joined *batch, index int) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if isAlone {
		b.dispatch()
	}
	if b.open == nil {
		b.open = b.newBatch()
	}
	before := len(b.open.data)
	b.open.data = appendItem(b.open.data, func(data []byte) []byte { return appendBlock(data, block) })
	size := len(b.open.data) - before
	if before > 0 && before+size > b.maxBytes { // it is larger than the blocks before it, and needs the next batch
		next := b.newBatch()
		next.data = append(next.data, b.open.data[before:]...)
		b.open.data = b.open.data[:before]
		b.dispatch()
		b.open = next
	}
	joined = b.open
	joined.blocks++
	joined.waiters++
	switch {
	case isAlone || b.underway == 0 || b.isFull(size):
		b.dispatch()
	case joined.blocks == 1:
		time.AfterFunc(linger, func() { b.dispatchIfOpen(joined) })
	}
	return joined, joined.blocks - 1
}

// isFull says whether the open batch has no room for one more block of this size.
func (b *batcher) isFull(size int) bool {
	work := time.Duration(b.open.blocks+1) * b.pace
	return b.pace == 0 || work > batchWork || b.open.blocks >= b.maxBlocks || len(b.open.data)+size > b.maxBytes
}

func (b *batcher) dispatchIfOpen(lingering *batch) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.open == lingering {
		b.dispatch()
	}
}

// dispatch sends the open batch, if there is one. The caller holds the mutex.
func (b *batcher) dispatch() {
	leaving := b.open
	if leaving == nil {
		return
	}
	b.open = nil
	b.underway++
	b.senders.Go(func() {
		leaving.results, leaving.err = b.send(leaving.wanted, leaving.data, leaving.blocks)
		b.mutex.Lock()
		defer b.mutex.Unlock()
		b.underway--
		b.spare = append(b.spare, leaving.data[:0])
		close(leaving.done)
		if b.underway == 0 {
			b.dispatch()
		}
	})
}

// leave ends a wait for a batch. took is how long the block took to solve, or 0 if it was not solved.
func (b *batcher) leave(joined *batch, took time.Duration) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.pace == 0 {
		b.pace = took
	} else if took > 0 {
		b.pace += (took - b.pace) / paceMemory
	}
	joined.waiters--
	if joined.waiters > 0 {
		return
	}
	joined.forget()
	if b.open == joined {
		b.open = nil
	}
}

// A batch, and the answer to it, is a sequence of items: a length of four bytes, and then that many bytes.

func appendItem(data []byte, appendContent func([]byte) []byte) []byte {
	start := len(data) + countSize
	data = appendContent(append(data, make([]byte, countSize)...))
	binary.LittleEndian.PutUint32(data[start-countSize:], uint32(len(data)-start))
	return data
}

func splitItems(data []byte) (items [][]byte, err error) {
	for len(data) > 0 {
		if len(data) < countSize {
			return nil, errDamaged
		}
		size := int64(binary.LittleEndian.Uint32(data))
		data = data[countSize:]
		if size == 0 || size > int64(len(data)) {
			return nil, errDamaged
		}
		items = append(items, data[:size])
		data = data[size:]
	}
	return items, nil
}
