package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/app/tables"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scoring"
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
	if tables.IsWrittenWhole(path) {
		return nil, true, refusal.Errorf("%s: results are scored from JSON lines or .csv, so run again with such an --output", path)
	}
	file, err := openResults(path)
	if err != nil {
		return nil, false, err
	}
	defer file.close()
	lead := file.textLead()
	if isRun = len(lead) == 0 || bytes.Contains(bytes.ToLower(lead), []byte("status")); isRun {
		s, err = scoreRun(ctx, truth, file, devices)
	} else {
		s, err = scoreAnswers(ctx, truth, file, devices)
	}
	if err != nil {
		return nil, isRun, fmt.Errorf("%s: %w", path, err)
	}
	return s, isRun, nil
}

func scoreRun(ctx context.Context, truth *scoring.Truth, file *storedFile, devices int) (*scoring.Score, error) {
	isJSON := file.isJSON()
	if isJSON && !truth.HasOwnClocks() {
		return truth.Score(ctx, scoring.JSONRecords(file.text()), devices)
	}
	content, err := file.rereadable()
	if err != nil {
		return nil, err
	}
	records := func() scoring.Records {
		fromStart := io.NewSectionReader(content, 0, content.Size())
		if isJSON {
			return scoring.JSONRecords(textfile.NewReader(fromStart))
		}
		return tables.ReadCSV(fromStart)
	}
	if truth.HasOwnClocks() {
		if truth, err = truth.JoinedWith(records()); err != nil {
			return nil, err
		}
	}
	return truth.Score(ctx, records(), devices)
}

func scoreAnswers(ctx context.Context, truth *scoring.Truth, file *storedFile, devices int) (*scoring.Score, error) {
	answers, err := readAsTruth(file)
	if err != nil {
		return nil, err
	}
	return truth.ScoreAnswers(ctx, answers, devices)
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
	file, err := openStored(path)
	if err != nil {
		return nil, nil, fmt.Errorf("truth: %w", err)
	}
	truth, err := readAsTruth(file)
	if err != nil {
		file.close()
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return truth, file.close, nil
}

func readAsTruth(file *storedFile) (*scoring.Truth, error) {
	content, err := file.rereadable()
	if err != nil {
		return nil, err
	}
	return scoring.OpenTruth(content, content.Size())
}
