package main

import (
	"runtime"
	"sync"
)

// Go's defaults suit a program that has the processor to spare. These adjust them for one that passes on thousands of
// messages a second. They hold for the whole process, so the command makes them and the packages do not.

// cores is how many threads Go runs at once, until addSpareThreads.
var cores = runtime.GOMAXPROCS(0)

// addSpareThreads keeps one thread for receiving and one for sending. While every thread is solving, Go lets a packet
// or a finished result wait for up to 10 ms, where the operating system would wake a thread for it at once.
func addSpareThreads(solvers int) {
	const spare = 2
	runtime.GOMAXPROCS(max(cores, solvers+spare))
}

// ballastBytes is how much more garbage may gather between two collections.
const ballastBytes = 16 << 20

// ballast counts as memory in use, but is never touched and so takes none.
var ballast []byte

// collectLessOften is for a small heap, which Go would otherwise collect after every few batches of blocks. Raising
// GOGC would do the same, but would multiply the memory of a large cell.
var collectLessOften = sync.OnceFunc(func() {
	ballast = make([]byte, ballastBytes)
	runtime.KeepAlive(ballast)
})
