package main

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
	"github.com/sdr-jadce/sdr-jadce/internal/format/sigmf"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

// simulate replaces an earlier simulation. A recording, a transmitter's truth or a config that somebody wrote may have
// the same names, and cannot be made again.

const (
	captureStem = "capture"
	truthFile   = "truth.jsonl"
	configFile  = "run.yaml"

	// simulatedMark is the core:recorder of a simulated capture.
	simulatedMark = "sdr-jadce simulate"
	configHead    = "# Replays the capture in this folder.\ninputs: [capture.sigmf-meta]\n"
)

// keepUsersFiles sets aside what the folder holds of those.
func keepUsersFiles(j *job, folder string) error {
	stem := filepath.Join(folder, captureStem)
	if !isSimulated(stem + sigmf.MetaSuffix) {
		if err := sigmf.SetAside(j.log, stem); err != nil {
			return err
		}
		if _, err := safefile.SetAside(j.log, filepath.Join(folder, truthFile)); err != nil {
			return err
		}
	}
	config := filepath.Join(folder, configFile)
	if holdsOnlyFraming(config) {
		return nil
	}
	_, err := safefile.SetAside(j.log, config)
	return err
}

func isSimulated(metaPath string) bool {
	return strings.Contains(string(fileHead(metaPath)), `"`+simulatedMark+`"`)
}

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

// holdsOnlyFraming says whether a config has no line but those that simulate writes.
func holdsOnlyFraming(path string) bool {
	text, _ := textfile.Read(path)
	lines, hasHead := strings.CutPrefix(text, configHead)
	for line := range strings.Lines(lines) {
		if key, _, _ := strings.Cut(line, ":"); !slices.Contains(framingKeys, key) {
			return false
		}
	}
	return hasHead
}
