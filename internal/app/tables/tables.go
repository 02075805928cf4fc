// Package tables writes a run's records as a table with a row for each detection: as CSV, as NumPy's .npz or as
// MATLAB's .mat. Its memory does not grow with the run.
package tables

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// longestGap is the most frames that are not ok and still get an entry each. A longer run of them, as after a jump of
// the radio's clock, stays one entry with its count in "frames".
const longestGap = 1 << 20

// Options say what a table holds.
type Options struct {
	publish.Arrays
	// Names are the devices', if they have any.
	Names []string
	// BeforeReplacing runs once, just before an earlier file is replaced, and may set it aside.
	BeforeReplacing func() error
}

// store is one of the formats. Its methods are called one at a time.
type store interface {
	add(r *publish.Record) error
	// tick brings the file up to date, if that is due.
	tick() error
	// finish does so for the last time, also after a failure. release frees what is left.
	finish() error
	release()
	// firstMissing is the frame that follows the last one in the file.
	firstMissing() int64
}

// layout is what a store needs to begin.
type layout struct {
	path string
	Options
	run *publish.RunStart
}

var formats = map[string]func(layout) (store, error){
	".csv": func(l layout) (store, error) { return newCSV(l), nil },
	".npz": func(l layout) (store, error) { return newArrays(l, npzFormat) },
	".mat": func(l layout) (store, error) { return newArrays(l, matFormat) },
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// IsTable reports whether a file's name asks for a table.
func IsTable(path string) bool { return formats[extension(path)] != nil }

// IsWrittenWhole reports whether a table's format cannot grow, so that Finish takes as long as copying the file.
func IsWrittenWhole(path string) bool { return IsTable(path) && extension(path) != ".csv" }

// tickInterval leaves most of the 100 ms in which a line is promised to a busy machine.
const tickInterval = 20 * time.Millisecond

// Table is a publish.RunSink, on which Finish must be called at the end. An earlier file is left alone unless a record comes.
type Table struct {
	layout     layout
	hasEarlier bool

	mutex    sync.Mutex
	store    store
	timer    *time.Timer
	hasRows  bool
	isClosed bool
	err      error
}

// Create checks that the file can be written. Its name must be one that IsTable.
func Create(path string, options Options) (*Table, error) {
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() && IsWrittenWhole(path) {
		return nil, fmt.Errorf("%s is not a regular file, which a %s table needs", path, extension(path))
	}
	t := &Table{hasEarlier: err == nil && info.Mode().IsRegular() && info.Size() > 0}
	if options.BeforeReplacing == nil {
		options.BeforeReplacing = func() error { return nil }
	}
	options.BeforeReplacing = sync.OnceValue(options.BeforeReplacing)
	t.layout = layout{path: path, Options: options}
	return t, safefile.CheckWritable(path)
}

// StartRun fixes the columns.
func (t *Table) StartRun(_ context.Context, run *publish.RunStart) (err error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.layout.run = run
	if t.store, err = formats[extension(t.layout.path)](t.layout); err != nil {
		t.store = nil
		return fmt.Errorf("output: %w", err)
	}
	t.timer = time.AfterFunc(tickInterval, t.tick)
	return nil
}

// EndRun has nothing to add: a table's totals are in its columns.
func (t *Table) EndRun(context.Context, *publish.RunEnd) error { return nil }

func (t *Table) tick() {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.isClosed || t.err != nil {
		return
	}
	if t.hasRows || !t.hasEarlier {
		t.err = t.store.tick()
	}
	t.timer.Reset(tickInterval)
}

// Publish implements publish.Sink.
func (t *Table) Publish(_ context.Context, r *publish.Record) error {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.store == nil || t.isClosed {
		return errors.New("a record came outside the table's run")
	}
	t.hasRows = true
	if r.Frames > 1 && r.Frames <= longestGap {
		for i := int64(0); i < r.Frames && t.err == nil; i++ {
			t.err = t.store.add(t.frameOf(r, i))
		}
	} else if t.err == nil {
		t.err = t.store.add(r)
	}
	return t.err
}

// frameOf is one frame of a record that stands for several. It is placed a whole number of periods after the first.
func (t *Table) frameOf(gap *publish.Record, index int64) *publish.Record {
	one, run := *gap, t.layout.run
	one.Frames = 1
	one.Frame += index
	if one.Sample += index * run.Period; gap.Sample == unknownSample || index > 0 && run.Period == 0 {
		one.Sample = unknownSample
	}
	if one.TimeNS != 0 && run.SampleRate > 0 {
		one.TimeNS += int64(math.Round(float64(index*run.Period) / run.SampleRate * float64(time.Second)))
	} else if index > 0 {
		one.TimeNS = 0
	}
	return &one
}

// Close leaves the work to Finish, since a pipeline that was interrupted gives its sinks only moments.
func (t *Table) Close(context.Context) error { return nil }

// Finish completes the file, however long that takes. It may be called again.
func (t *Table) Finish() error {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.isClosed || t.store == nil {
		return t.err
	}
	t.isClosed = true
	t.timer.Stop()
	defer t.store.release()
	if t.hasRows || !t.hasEarlier {
		if err := t.store.finish(); err != nil {
			t.err = err
		}
	}
	if t.err != nil {
		t.err = &Incomplete{t.err, t.store.firstMissing()}
	}
	return t.err
}

// Incomplete is how Finish fails.
type Incomplete struct {
	error
	// Frames is how many of the run's frames the file holds.
	Frames int64
}

func (e *Incomplete) Unwrap() error { return e.error }

// LeftEarlier reports whether the file still holds what it held before, because no record came.
func (t *Table) LeftEarlier() bool {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.hasEarlier && !t.hasRows
}

// shortfall is a failure to store, with the first frame that the file lacks.
func shortfall(path string, firstMissing int64, cause error) error {
	return fmt.Errorf("%s holds the frames before frame %d, and lacks the rest: %w", path, firstMissing, cause)
}
