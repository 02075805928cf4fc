package logging

import (
	"bytes"
	"io"
	"runtime"
	"strings"
	"sync"
	"testing"
)

// yielding gives other goroutines their chance before each write, as a terminal or a pipe does.
type yielding struct{ io.Writer }

func (y yielding) Write(line []byte) (int, error) {
	runtime.Gosched()
	return y.Writer.Write(line)
}

func TestNoLineOvertakesTheOneThatOpensTheGate(t *testing.T) {
	const lateLines = 50
	want := "ready\nearly\n" + strings.Repeat("late\n", lateLines)
	for range 200 {
		var out bytes.Buffer
		gate := NewGate(yielding{&out})
		_, _ = io.WriteString(gate, "early\n")
		var others sync.WaitGroup
		for range lateLines {
			others.Go(func() { _, _ = io.WriteString(gate, "late\n") })
		}
		gate.OpenWith([]byte("ready\n"))
		others.Wait()
		if out.String() != want {
			t.Fatalf("the log is %q", &out)
		}
	}
}
