package tables

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// Neither .npz nor .mat can grow, so the whole file is written anew from time to time, and a run that is killed
// leaves its last edition. Each pause is long enough that this takes about a twentieth of the time.
const (
	shortestPause = time.Second
	pauseFactor   = 20
)

// signature comes before the run's id in the comment of an .npz and the header of a .mat.
const signature = "sdr-jadce run "

// framesPrefix starts the names of the arrays that have an entry for each frame.
const framesPrefix = "frames_"

// arrayFormat is .npz or .mat.
type arrayFormat struct {
	write func(out output, run string, arrays []array) error
	// fits is nil if the format has no limit.
	fits func(array) error
}

type output interface {
	io.Writer
	io.WriterAt
}

// group is arrays that have an entry each for the same rows.
type group []*spool

func (g group) add(r row) {
	for _, s := range g {
		s.add(r)
	}
}

// arrayFile is a table as an array for each column.
type arrayFile struct {
	layout
	format arrayFormat

	detections, frames group
	lists              map[string]group
	all                []*spool
	// nextFrame follows the last one that was added, and savedFrames the last one that is in the file.
	nextFrame, savedFrames int64
	// spoolErr spoils every later edition.
	spoolErr error

	due     time.Time
	writing *edition
}

// edition is the file being written in the background.
type edition struct {
	frames int64
	cancel context.CancelFunc
	done   chan struct{}
	err    error
	took   time.Duration
}

func newArrays(l layout, format arrayFormat) (store, error) {
	a := &arrayFile{layout: l, format: format, lists: map[string]group{}, due: time.Now().Add(shortestPause)}
	a.detections = a.newGroup("", append([]column{frameColumn}, deviceLevel.columns...), deviceLevel.vectors...)
	a.frames = a.newGroup(framesPrefix, append([]column{frameColumn}, frameColumns...))
	a.newLists(frameLevel.lists, frameColumn)
	a.newLists(deviceLevel.lists, frameColumn, idColumn)
	run := a.newGroup("", runColumns)
	run.add(row{Record: &publish.Record{Schema: l.run.Schema, Cell: l.run.Cell, Run: l.run.Run}})
	for _, s := range run {
		s.isScalar = true
	}
	if err := a.openSpools(); err != nil {
		a.release()
		return nil, fmt.Errorf("%s needs temporary files beside it: %w", l.path, err)
	}
	return a, nil
}

// newLists names the owner of each item by the given columns.
func (a *arrayFile) newLists(lists []list, owner ...column) {
	for _, l := range lists {
		a.lists[l.Name] = a.newGroup(l.Name+"_", slices.Concat(owner, l.columns), l.vectors...)
	}
}

func (a *arrayFile) newGroup(prefix string, columns []column, vectors ...vector) (g group) {
	for _, c := range columns {
		g = append(g, &spool{array: array{name: prefix + c.name, kind: c.kind}, column: c})
	}
	for _, v := range vectors {
		if width := v.width(&a.layout); width > 0 {
			g = append(g, &spool{array: array{name: prefix + v.Name, width: width}, vector: v})
		}
	}
	a.all = append(a.all, g...)
	return g
}

func (a *arrayFile) openSpools() error {
	for _, s := range a.all {
		if err := s.open(filepath.Dir(a.path)); err != nil {
			return err
		}
	}
	return nil
}

func (a *arrayFile) add(record *publish.Record) error {
	r := row{Record: record}
	a.frames.add(r)
	a.addLists(r, frameLevel.lists)
	for i := range record.Devices {
		r.device = &record.Devices[i]
		a.detections.add(r)
		a.addLists(r, deviceLevel.lists)
	}
	a.nextFrame = record.Frame + max(record.Frames, 1)
	if err := a.flush(spoolBuffer); err != nil {
		return err
	}
	return a.checkRoom()
}

func (a *arrayFile) addLists(r row, lists []list) {
	for _, l := range lists {
		for r.item = range l.items(r).Len() {
			a.lists[l.Name].add(r)
		}
	}
}

// checkRoom ends the run while the file can still be written.
func (a *arrayFile) checkRoom() error {
	if a.format.fits == nil {
		return nil
	}
	for _, s := range a.all {
		if !s.isWritten() {
			continue
		}
		if err := a.format.fits(s.array); err != nil {
			return shortfall(a.path, a.nextFrame, err)
		}
	}
	return nil
}

// isWritten keeps every array of a table without rows, so that a script finds what it asks for.
func (s *spool) isWritten() bool { return !s.column.isOptional || s.hasValue || s.count == 0 }

// flush writes the spools that have gathered so many bytes.
func (a *arrayFile) flush(least int) error {
	for _, s := range a.all {
		if len(s.pending) < least || a.spoolErr != nil {
			continue
		}
		a.spoolErr = s.flush()
		if cause, ok := errors.AsType[*fs.PathError](a.spoolErr); ok {
			a.spoolErr = cause.Err // the spool's name would mean nothing to the user
		}
	}
	return a.lacking(a.spoolErr)
}

func (a *arrayFile) lacking(cause error) error {
	if cause == nil {
		return nil
	}
	if a.savedFrames == 0 {
		return fmt.Errorf("%s was not written: %w", a.path, cause)
	}
	return shortfall(a.path, a.savedFrames, cause)
}

func (a *arrayFile) tick() error {
	if a.writing != nil {
		select {
		case <-a.writing.done:
			return a.await()
		default:
			return nil
		}
	}
	if a.nextFrame == a.savedFrames || time.Now().Before(a.due) {
		return nil
	}
	return a.begin()
}

// begin starts an edition with all that has been added.
func (a *arrayFile) begin() error {
	if err := a.flush(0); err != nil {
		return err
	}
	var arrays []array
	for _, s := range a.all {
		if s.isWritten() {
			arrays = append(arrays, s.array)
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	e := &edition{frames: a.nextFrame, cancel: cancel, done: make(chan struct{})}
	a.writing = e
	go func() {
		started := time.Now()
		e.err = a.write(ctx, arrays)
		e.took = time.Since(started)
		close(e.done)
	}()
	return nil
}

func (a *arrayFile) await() error {
	e := a.writing
	<-e.done
	e.cancel()
	a.writing = nil
	if e.err == nil {
		a.savedFrames = e.frames
	}
	a.due = time.Now().Add(max(shortestPause, pauseFactor*e.took))
	return a.lacking(e.err)
}

func (a *arrayFile) write(ctx context.Context, arrays []array) error {
	file, err := safefile.Create(a.path)
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := a.format.write(cancellable{ctx, file}, a.run.Run, arrays); err != nil {
		return err
	}
	if err := a.BeforeReplacing(); err != nil {
		return err
	}
	return file.Commit()
}

func (a *arrayFile) finish() error {
	if a.writing != nil {
		if isOutdated := a.writing.frames != a.nextFrame && a.spoolErr == nil; isOutdated {
			a.writing.cancel()
		}
		_ = a.await() // if it has failed, the last edition takes its place
	}
	if a.savedFrames > 0 && a.savedFrames == a.nextFrame {
		return nil
	}
	if err := a.begin(); err != nil {
		return err
	}
	return a.await()
}

func (a *arrayFile) firstMissing() int64 { return a.savedFrames }

func (a *arrayFile) release() {
	for _, s := range a.all {
		s.release()
	}
}

// cancellable fails once its edition is no longer wanted.
type cancellable struct {
	ctx context.Context
	out output
}

func (c cancellable) Write(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.out.Write(p)
}

func (c cancellable) WriteAt(p []byte, offset int64) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.out.WriteAt(p, offset)
}
