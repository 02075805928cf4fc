package main

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/app/tables"
	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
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
	return table, func() error {
		if table.LeftEarlier() {
			r.warnOfEarlier(j)
		}
		if tables.IsWrittenWhole(r.path) {
			defer delayExit()()
		}
		return table.Finish()
	}, nil
}

// keepEarlier runs at the first record. An earlier file is replaced if both runs are replays, and otherwise set aside.
func (r *resultFile) keepEarlier(j *job, isReplay bool) func() error {
	return func() (err error) {
		if !isReplay || !holdsReplayResults(r.path) {
			_, err = safefile.SetAside(j.log, r.path)
		}
		return err
	}
}

func (r *resultFile) warnOfEarlier(j *job) {
	j.log.Warn().Msgf("no record was written, so %s still holds what it held before this run", r.path)
}

// firstRecord matches the start of a file of our JSON lines, and captures the mark of a live run.
var firstRecord = regexp.MustCompile(`^\{"schema":\d+,"cell":"[^"]*","run":"[^"]*?(-live)?"`)

// fileHead is the start of a regular file, or nil.
func fileHead(path string) []byte {
	const headBytes = 4096
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, headBytes))
	return head
}

// holdsReplayResults says whether a file can be made again by running the same command.
func holdsReplayResults(path string) bool {
	head := fileHead(path)
	if head == nil {
		return false
	}
	if run := tables.RunOf(path); run != "" {
		return !strings.HasSuffix(run, "-live")
	}
	match := firstRecord.FindSubmatch(head)
	return match != nil && len(match[1]) == 0
}

func (r *resultFile) openLines(j *job, isReplay bool) (out io.Writer, closeFile func() error, err error) {
	if r.path == "-" {
		return wholeLines{j.stdout}, func() error { return nil }, nil
	}
	file, err := safefile.NewLines(r.path, r.keepEarlier(j, isReplay))
	earlier, absent := os.Stat(r.path)
	hasEarlier := absent == nil && earlier.Mode().IsRegular() && earlier.Size() > 0
	if err == nil && !hasEarlier { // scripts expect the file once the run is ready
		err = file.Open()
	}
	if err != nil {
		return nil, nil, fmt.Errorf("output: %w", err)
	}
	return file, func() error {
		if !file.IsOpen() {
			r.warnOfEarlier(j)
		}
		return file.Close()
	}, nil
}

// wholeLines is standard output, which a shell may have sent to a disk that fills up.
type wholeLines struct{ io.Writer }

func (w wholeLines) Write(text []byte) (int, error) { return safefile.WriteLines(w.Writer, text) }
