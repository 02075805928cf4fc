package safefile

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rs/zerolog"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectFolder(t *testing.T, want map[string]string) {
	t.Helper()
	entries, err := os.ReadDir(".")
	must(t, err)
	got := map[string]string{}
	for _, entry := range entries {
		content, _ := os.ReadFile(entry.Name())
		got[entry.Name()] = string(content)
	}
	if !maps.Equal(got, want) {
		t.Errorf("the folder holds %v, want %v", got, want)
	}
}

func TestKeepNumbersEachEarlierVersionOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	var log strings.Builder
	for _, content := range []string{"one", "two", "two", "six"} {
		must(t, Keep(zerolog.New(&log), "A.npy", []byte(content)))
	}
	expectFolder(t, map[string]string{"A.1.npy": "one", "A.2.npy": "two", "A.npy": "six"})
	if !strings.Contains(log.String(), "kept as A.2.npy") {
		t.Errorf("the log says %q", log.String())
	}
}

func TestFilesThatBelongTogetherShareANumber(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"a.meta", "a.data", "a.1.data"} {
		must(t, Write(name, []byte(name)))
	}
	_, err := SetAside(zerolog.Nop(), "a.meta", "a.data", "a.absent")
	must(t, err)
	expectFolder(t, map[string]string{"a.2.meta": "a.meta", "a.2.data": "a.data", "a.1.data": "a.1.data"})
}

func TestNothingIsTouchedUntilThereIsSomethingToKeep(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, Write("old", []byte("precious")))
	file, err := Create("old")
	must(t, err)
	_, err = file.Write([]byte("half"))
	must(t, err)
	file.Discard()
	for _, name := range []string{"old", "new"} {
		lines, err := NewLines(name, nil)
		must(t, err)
		must(t, lines.Close())
	}
	expectFolder(t, map[string]string{"old": "precious"})
	for _, path := range []string{filepath.Join("absent", "x"), "."} {
		if err := CheckWritable(path); err == nil || !strings.Contains(err.Error(), path+":") {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestWriteKeepsLinksAndPermissions(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("real", []byte("old"), 0o600))
	if err := os.Symlink("real", "link"); err != nil {
		t.Skip(err)
	}
	must(t, Write("link", []byte("new")))
	expectFolder(t, map[string]string{"real": "new", "link": "new"})
	if info, _ := os.Stat("real"); info.Mode().Perm() != 0o600 {
		t.Errorf("the mode became %v", info.Mode())
	}
}
