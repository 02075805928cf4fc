package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/app/tables"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scoring"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// score compares result files with the truth.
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
	var entries []evaluate.Entry
	var report string
	for i, path := range j.args {
		s, isRun, err := scoreFile(ctx, truth, path, devices)
		if err != nil {
			return err
		}
		if s.Ghosts.Count == 0 {
			return fmt.Errorf("%s has no ok frame that %s lists", path, e.truth)
		}
		for _, warning := range s.Warnings {
			j.log.Warn().Str("results", path).Msg(warning)
		}
		entries = append(entries, s.Entry(shortNames(j.args)[i]))
		if report = s.String(); !isRun || len(j.args) > 1 {
			report = evaluate.EntryTable(entries) + "± is a 95 % confidence interval, and < a 95 % bound where no error was seen.\n"
		}
	}
	if _, err = fmt.Fprint(j.stdout, report); err != nil || e.folder == "" {
		return err
	}
	return e.write(j, map[string][]byte{"score.csv": evaluate.EntryCSV(entries), "score.txt": []byte(report)}, evaluate.EntryFigures(entries))
}

// shortNames are the files' names without folder and ending, if that tells them apart.
func shortNames(paths []string) (names []string) {
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
		if slices.Contains(names, name) {
			return paths
		}
		names = append(names, name)
	}
	return names
}

// scoreFile tells a run's results from another detector's by their status, which the truth's simple form lacks.
func scoreFile(ctx context.Context, truth *scoring.Truth, path string, devices int) (s *scoring.Score, isRun bool, err error) {
	file := os.Stdin
	if path != "-" {
		if file, err = os.Open(path); err != nil {
			return nil, false, err
		}
		defer file.Close()
	}
	text := textfile.NewReader(file)
	lead, _ := text.Peek(text.Size()) // a short file gives what it has
	isRun = len(lead) == 0 || tables.IsWrittenWhole(path) || bytes.Contains(bytes.ToLower(lead), []byte("status"))
	if isRun {
		var records scoring.Records
		if records, err = readRecords(path, text); err != nil {
			return nil, isRun, err
		}
		s, err = truth.Score(ctx, records, devices)
	} else {
		s, err = scoreAnswers(ctx, truth, text, devices)
	}
	if err != nil {
		return nil, isRun, fmt.Errorf("%s: %w", path, err)
	}
	return s, isRun, nil
}

func scoreAnswers(ctx context.Context, truth *scoring.Truth, text io.Reader, devices int) (*scoring.Score, error) {
	file, size, closeFile, err := spooled(text)
	if err != nil {
		return nil, err
	}
	defer closeFile()
	answers, err := scoring.OpenTruth(file, size)
	if err != nil {
		return nil, err
	}
	return truth.ScoreAnswers(ctx, answers, devices)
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
	return spooled(file)
}

// spooled is a temporary copy of a stream.
func spooled(stream io.Reader) (_ io.ReaderAt, size int64, closeFile func(), err error) {
	spool, err := os.CreateTemp("", "sdr-jadce-truth-")
	if err != nil {
		return nil, 0, nil, err
	}
	closeFile = func() {
		spool.Close()
		_ = os.Remove(spool.Name())
	}
	if size, err = io.Copy(spool, stream); err != nil {
		closeFile()
		return nil, 0, nil, err
	}
	return spool, size, closeFile, nil
}
