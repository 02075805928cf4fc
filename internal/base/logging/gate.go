package logging

import (
	"io"
	"sync"
	"time"
)

// gatePatience is how long start-up may take before its messages are shown anyway.
const gatePatience = 2 * time.Second

// Gate holds back the messages of start-up, so that the line that scripts wait for comes first.
type Gate struct {
	mutex  sync.Mutex
	out    io.Writer
	held   []byte
	isOpen bool
	timer  *time.Timer
}

// NewGate makes a closed Gate.
func NewGate(out io.Writer) *Gate {
	g := &Gate{out: out}
	g.mutex.Lock()
	defer g.mutex.Unlock()
	g.timer = time.AfterFunc(gatePatience, g.Open)
	return g
}

func (g *Gate) Write(line []byte) (int, error) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	if g.isOpen {
		return g.out.Write(line)
	}
	g.held = append(g.held, line...)
	return len(line), nil
}

// Open lets through what was held, and from then on everything.
func (g *Gate) Open() { g.OpenWith(nil) }

// OpenWith is Open with a line that goes first. It keeps the lock throughout, or another goroutine's line could overtake.
func (g *Gate) OpenWith(line []byte) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	g.timer.Stop()
	for _, text := range [][]byte{line, g.held} {
		if len(text) > 0 {
			_, _ = g.out.Write(text) // there is nowhere to report that the log failed
		}
	}
	g.held, g.isOpen = nil, true
}
