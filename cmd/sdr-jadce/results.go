package main

import (
	"fmt"
	"io"
	"os"
	"regexp"

	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
)

// firstRecord matches the start of a file of our JSON lines, and captures the mark of a live run.
var firstRecord = regexp.MustCompile(`^\{"schema":\d+,"cell":"[^"]*","run":"[^"]*?(-live)?"`)

// holdsReplayResults says whether a file can be made again by running the same command.
func holdsReplayResults(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, 512))
	match := firstRecord.FindSubmatch(head)
	return match != nil && len(match[1]) == 0
}

// openResults opens a file for JSON lines. An earlier one is untouched until the first record. It is then replaced if
// both runs are replays, and otherwise set aside.
func openResults(j *job, path string, isReplay bool) (out io.Writer, closeFile func() error, err error) {
	if path == "-" {
		return wholeLines{j.stdout}, func() error { return nil }, nil
	}
	file, err := safefile.NewLines(path, func() (err error) {
		if !isReplay || !holdsReplayResults(path) {
			_, err = safefile.SetAside(j.log, path)
		}
		return err
	})
	earlier, absent := os.Stat(path)
	hasEarlier := absent == nil && earlier.Mode().IsRegular() && earlier.Size() > 0
	if err == nil && !hasEarlier { // scripts expect the file once the run is ready
		err = file.Open()
	}
	if err != nil {
		return nil, nil, fmt.Errorf("output: %w", err)
	}
	return file, func() error {
		if !file.IsOpen() {
			j.log.Warn().Msgf("no record was written, so %s still holds what it held before this run", path)
		}
		return file.Close()
	}, nil
}

// wholeLines is standard output, which a shell may have sent to a disk that fills up.
type wholeLines struct{ io.Writer }

func (w wholeLines) Write(text []byte) (int, error) { return safefile.WriteLines(w.Writer, text) }
