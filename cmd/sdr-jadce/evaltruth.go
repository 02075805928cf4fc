package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"

	"github.com/sdr-jadce/sdr-jadce/internal/app/tables"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scoring"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// score compares a result file with the truth.
func (e *evalFlags) score(ctx context.Context, j *job) error {
	devices, err := e.deviceCount(j)
	if err != nil {
		return err
	}
	truth, closeTruth, err := openTruth(e.truth)
	if err != nil {
		return err
	}
	defer closeTruth()
	path, results := j.args[0], os.Stdin
	if path != "-" {
		if results, err = os.Open(path); err != nil {
			return err
		}
		defer results.Close()
	}
	records, err := readRecords(path, results)
	if err != nil {
		return err
	}
	s, err := truth.Score(ctx, records, devices)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if s.Ghosts.Count == 0 {
		return fmt.Errorf("%s has no ok frame that %s lists", path, e.truth)
	}
	for _, warning := range s.Warnings {
		j.log.Warn().Msg(warning)
	}
	_, err = fmt.Fprint(j.stdout, s.String())
	return err
}

// readRecords tells a table from JSON lines by the first character, since a pipe has no name.
func readRecords(path string, results io.Reader) (func() (*publish.Record, error), error) {
	if tables.IsWrittenWhole(path) {
		return nil, refusal.Errorf("%s: results are scored from JSON lines or .csv, so run again with such an --output", path)
	}
	text := textfile.NewReader(results)
	lead, _ := text.Peek(text.Size()) // a short file gives what it has
	if first := bytes.TrimSpace(lead); len(first) > 0 && first[0] != '{' && first[0] != '[' {
		return tables.ReadCSV(text), nil
	}
	return scoring.JSONRecords(text), nil
}

// deviceCount is N, or 0 if the flags do not tell.
func (e *evalFlags) deviceCount(j *job) (int, error) {
	if e.pilots.path != "" {
		pilots, err := e.pilots.read(j)
		if err != nil {
			return 0, err
		}
		_, devices := pilots.Dims()
		return devices, nil
	}
	if j.flags.Changed("devices") && len(e.devices) == 1 {
		return e.devices[0], nil
	}
	return 0, nil
}

func openTruth(path string) (_ *scoring.Truth, closeFile func(), err error) {
	file, size, closeFile, err := openRereadable(path)
	if err != nil {
		return nil, nil, fmt.Errorf("truth: %w", err)
	}
	truth, err := scoring.OpenTruth(file, size)
	if err != nil {
		closeFile()
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return truth, closeFile, nil
}

// openRereadable opens a file, or a temporary copy of a pipe.
func openRereadable(path string) (_ io.ReaderAt, size int64, closeFile func(), err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, 0, nil, err
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		return file, info.Size(), func() { file.Close() }, nil
	}
	defer file.Close()
	spool, err := os.CreateTemp("", "sdr-jadce-truth-")
	if err != nil {
		return nil, 0, nil, err
	}
	closeFile = func() {
		spool.Close()
		_ = os.Remove(spool.Name())
	}
	if size, err = io.Copy(spool, file); err != nil {
		closeFile()
		return nil, 0, nil, err
	}
	return spool, size, closeFile, nil
}
