package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/app/tables"
	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// resultFile is --output, and the flags that say what goes into it.
type resultFile struct {
	path   string
	arrays publish.Arrays
}

func (r *resultFile) add(f settings.Flags) {
	f.File(&r.path, "output", "", "write JSON lines to this file, or - for standard output; a .csv, .npz or .mat gets a table")
	f.Switch(&r.arrays.Channels, "channels", "include each device's channel estimate")
}

func (r *resultFile) addSymbols(f settings.Flags) {
	f.Switch(&r.arrays.Symbols, "symbols", "include each device's payload symbols")
}

// open makes no sink for an empty path. The names are the devices', if they have any.
func (r *resultFile) open(j *job, names []string, isReplay bool) (sinks []publish.Sink, closeFile func() error, err error) {
	if r.path == "" {
		return nil, func() error { return nil }, nil
	}
	if tables.IsTable(r.path) {
		table, closeFile, err := r.openTable(j, names, isReplay)
		if err != nil {
			return nil, nil, err
		}
		return []publish.Sink{table}, closeFile, nil
	}
	out, closeFile, err := r.openLines(j, isReplay)
	if err != nil {
		return nil, nil, err
	}
	return []publish.Sink{publish.NewJSONLinesWith(out, r.arrays)}, closeFile, nil
}

func (r *resultFile) openTable(j *job, names []string, isReplay bool) (_ *tables.Table, closeFile func() error, err error) {
	table, err := tables.Create(r.path, tables.Options{Arrays: r.arrays, Names: names, BeforeReplacing: r.keepEarlier(j, isReplay)})
	if err != nil {
		return nil, nil, fmt.Errorf("output: %w", err)
	}
	closeFile, err = r.claim(j, isReplay, table.LeftEarlier, func() error {
		if tables.IsWrittenWhole(r.path) {
			defer delayExit()()
		}
		return table.Finish()
	})
	return table, closeFile, err
}

func (r *resultFile) openLines(j *job, isReplay bool) (out io.Writer, closeFile func() error, err error) {
	if r.path == "-" {
		return wholeLines{j.stdout}, func() error { return nil }, nil
	}
	file, err := safefile.NewLines(r.path, r.keepEarlier(j, isReplay))
	if err != nil {
		return nil, nil, fmt.Errorf("output: %w", err)
	}
	if closeFile, err = r.claim(j, isReplay, func() bool { return !file.IsOpen() }, file.Close); err != nil {
		return nil, nil, err
	}
	if earlier, absent := os.Stat(r.path); absent == nil && earlier.Mode().IsRegular() && earlier.Size() > 0 {
		return file, closeFile, nil
	}
	if err := file.Open(); err != nil { // scripts expect the file once the run is ready
		return nil, nil, errors.Join(fmt.Errorf("output: %w", err), closeFile())
	}
	return file, closeFile, nil
}

// claim keeps other commands off the file until closeFile, which finishes it and seals the results of a replay.
func (r *resultFile) claim(j *job, isReplay bool, leftEarlier func() bool, finish func() error) (closeFile func() error, err error) {
	release, err := safefile.Claim(r.path)
	if err != nil {
		return nil, fmt.Errorf("output %w", err)
	}
	return func() error {
		defer release()
		err := finish()
		if leftEarlier() {
			j.log.Warn().Msgf("no record was written, so %s still holds what it held before this run", r.path)
		} else if err == nil && isReplay {
			safefile.Seal(r.path)
		}
		return err
	}, nil
}

// keepEarlier runs at the first record. A replay replaces what a replay has written and nobody has changed. Anything
// else is set aside.
func (r *resultFile) keepEarlier(j *job, isReplay bool) func() error {
	return func() (err error) {
		if !isReplay || !safefile.IsSealed(r.path) {
			_, err = safefile.SetAside(j.log, r.path)
		}
		return err
	}
}

// countUnstored adds to a summary what a table lacks, which shows only when it is finished.
func countUnstored(s *pipeline.Summary, closing error) {
	if table, ok := errors.AsType[*tables.Incomplete](closing); ok {
		s.Undelivered = max(s.Undelivered, s.OK+s.Lost+s.Invalid+s.Dropped-table.Frames)
	}
}

// wholeLines is standard output, which a shell may have sent to a disk that fills up.
type wholeLines struct{ io.Writer }

func (w wholeLines) Write(text []byte) (int, error) { return safefile.WriteLines(w.Writer, text) }
