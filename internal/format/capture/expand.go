package capture

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/format/sigmf"
)

// Expand replaces patterns and folders by their files in natural order. It warns of a list that a shell has sorted
// by letter, and keeps its order.
func Expand(inputs []string) (files, warnings []string, err error) {
	for _, input := range inputs {
		matches := []string{input}
		if info, err := os.Stat(input); err == nil && info.IsDir() {
			if matches, err = folderFiles(input); err != nil {
				return nil, nil, err
			}
		} else if err != nil && strings.ContainsAny(input, "*?[") {
			if matches, _ = filepath.Glob(input); len(matches) == 0 {
				return nil, nil, fmt.Errorf("%s: no file matches", input)
			}
		}
		slices.SortFunc(matches, compareNaturally)
		files = append(files, matches...)
	}
	natural := slices.SortedFunc(slices.Values(inputs), compareNaturally)
	byLetter := func(a, b string) int { return strings.Compare(lettersOf(a), lettersOf(b)) }
	if !slices.Equal(inputs, natural) && (slices.IsSorted(inputs) || slices.IsSortedFunc(inputs, byLetter)) {
		warnings = append(warnings, "the files are in a shell's order, with 10 before 2, and antennas are numbered in that order: quote the pattern for natural order")
	}
	return withoutTwins(files), warnings, nil
}

// lettersOf is what a locale's collation compares first.
func lettersOf(name string) string {
	return strings.ToLower(strings.NewReplacer(".", "", "_", "", "-", "").Replace(name))
}

// withoutTwins drops the second file of a recording that has two.
func withoutTwins(files []string) []string {
	listed := map[string]bool{}
	for _, file := range files {
		listed[file] = true
	}
	return slices.DeleteFunc(files, func(file string) bool {
		stem, isData := strings.CutSuffix(file, sigmf.DataSuffix)
		data, isHeader := strings.CutSuffix(file, ".hdr")
		return isData && listed[stem+metaSuffix] || isHeader && listed[data]
	})
}

// folderFiles is a folder's collection, or else its SigMF recordings, or else its files that are not notes.
func folderFiles(directory string) ([]string, error) {
	entries, err := os.ReadDir(directory)
	if err != nil {
		return nil, err
	}
	notes := []string{"", ".txt", ".md", ".json", ".jsonl", ".yaml", ".yml", ".csv", ".log", ".png", ".hdr", ".ini", ".db", ".py", ".m"}
	byExtension := map[string][]string{}
	for _, entry := range entries {
		extension := strings.ToLower(filepath.Ext(entry.Name()))
		if !entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") && !slices.Contains(notes, extension) {
			byExtension[extension] = append(byExtension[extension], filepath.Join(directory, entry.Name()))
		}
	}
	for _, extension := range []string{collectionSuffix, metaSuffix} {
		if files := byExtension[extension]; files != nil {
			return files, nil
		}
	}
	if len(byExtension) > 1 { // beside raw files, these are pilots
		delete(byExtension, ".mat")
		delete(byExtension, ".npz")
	}
	if len(byExtension) > 1 && len(byExtension[".npy"]) <= 2 {
		delete(byExtension, ".npy")
	}
	for _, files := range byExtension {
		if len(byExtension) == 1 {
			return files, nil
		}
	}
	return nil, fmt.Errorf("%s holds no captures, or several kinds: give a quoted pattern such as '%s'", directory, filepath.Join(directory, "*.dat"))
}

// compareNaturally orders runs of digits by value.
func compareNaturally(a, b string) int {
	const digits = "0123456789"
	for a != "" && b != "" {
		restA, restB := strings.TrimLeft(a, digits), strings.TrimLeft(b, digits)
		order := cmp.Compare(a[0], b[0])
		if restA != a && restB != b {
			x, y := strings.TrimLeft(a[:len(a)-len(restA)], "0"), strings.TrimLeft(b[:len(b)-len(restB)], "0")
			order = cmp.Or(cmp.Compare(len(x), len(y)), strings.Compare(x, y))
		} else {
			restA, restB = a[1:], b[1:]
		}
		if order != 0 {
			return order
		}
		a, b = restA, restB
	}
	return cmp.Compare(len(a), len(b))
}
