package capture

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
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
		} else if file, _ := matfile.SplitName(input); !exists(file) && strings.ContainsAny(input, "*?[") {
			if matches = glob(input); len(matches) == 0 {
				return nil, nil, fmt.Errorf("%s: no file matches", input)
			}
		}
		slices.SortFunc(matches, compareNaturally)
		files = append(files, matches...)
	}
	natural := slices.SortedFunc(slices.Values(inputs), compareNaturally)
	byLetter := func(a, b string) int { return strings.Compare(lettersOf(a), lettersOf(b)) }
	if !slices.Equal(inputs, natural) && (slices.IsSorted(inputs) || slices.IsSortedFunc(inputs, byLetter)) {
		warnings = append(warnings, "the files are in a shell's order, with 10 before 2, and antennas are numbered in that order: "+
			"quote the pattern for natural order")
	}
	return withoutTwins(files), warnings, nil
}

// glob also takes PATTERN:NAME, for the same array in each file.
func glob(pattern string) []string {
	if matches, _ := filepath.Glob(pattern); len(matches) > 0 {
		return matches
	}
	files, name := matfile.SplitName(pattern)
	matches, _ := filepath.Glob(files)
	for i := range matches {
		matches[i] += ":" + name
	}
	return matches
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
	for _, pattern := range []string{"drf_properties.h5", "*/drf_properties.h5"} {
		if found, _ := fs.Glob(os.DirFS(directory), pattern); found != nil {
			return nil, fmt.Errorf("%s: %w", directory, foreign{name: "a folder of Digital RF", remedy: convertHDF5}.refuse(directory))
		}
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
	dropPilots(byExtension)
	for _, files := range byExtension {
		if len(byExtension) == 1 {
			return files, nil
		}
	}
	return nil, fmt.Errorf("%s holds no captures, or several kinds: give a quoted pattern such as '%s'", directory, filepath.Join(directory, "*.dat"))
}

var pilotsName = regexp.MustCompile(`(?i)^(a|phi|.*(pilot|beacon|sync).*)\.(npy|npz|mat)$`)

// dropPilots leaves out the arrays that lie beside captures of another kind, and so are pilots or a beacon.
func dropPilots(byExtension map[string][]string) {
	const mostPilotFiles = 2
	isPilots := func(file string) bool { return pilotsName.MatchString(filepath.Base(file)) }
	kinds := []string{".mat", ".npz", ".npy"}
	for _, kind := range kinds {
		others := slices.DeleteFunc(slices.Clone(byExtension[kind]), isPilots)
		isFew := len(byExtension[kind])-len(others) <= mostPilotFiles
		if isFew && len(others) > 0 {
			byExtension[kind] = others
		} else if isFew && len(byExtension) > 1 {
			delete(byExtension, kind)
		}
	}
	npyFiles := len(byExtension[".npy"])
	for _, kind := range kinds[:2] {
		outnumbersNpy := len(byExtension) == 2 && npyFiles > 0 && len(byExtension[kind]) > npyFiles
		if len(byExtension) > 1 && !outnumbersNpy {
			delete(byExtension, kind)
		}
	}
	if len(byExtension) > 1 && npyFiles <= mostPilotFiles {
		delete(byExtension, ".npy")
	}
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
