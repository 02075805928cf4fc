//go:build peers

package tables

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// runOnTables runs a script of testdata in a folder that holds the fixture, and a table without rows, in each format.
func runOnTables(t *testing.T, script string, program ...string) {
	folder := t.TempDir()
	for _, suffix := range suffixes {
		written(t, filepath.Join(folder, "out"+suffix), allArrays, fixture()...)
		written(t, filepath.Join(folder, "empty"+suffix), allArrays)
	}
	process := exec.CommandContext(t.Context(), program[0], append(program[1:], kit.Must(filepath.Abs(script)))...)
	process.Dir = folder
	if out, err := process.CombinedOutput(); err != nil || !strings.Contains(string(out), "all agree") {
		t.Errorf("%v: %s", err, out)
	}
}

func TestPeerPandasNumPyAndSciPyLoadTheTables(t *testing.T) {
	runOnTables(t, "testdata/load.py", "/usr/bin/python3", "-W", "error::UserWarning")
}

func TestPeerOctaveLoadsTheTable(t *testing.T) {
	runOnTables(t, "testdata/check.m", "octave-cli", "--norc", "--quiet", "--no-history")
}
