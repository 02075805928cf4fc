package main

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

var (
	codeBlock   = regexp.MustCompile("(?s)```.*?```")
	codeSpan    = regexp.MustCompile("`[^`\n]*`")
	linkTarget  = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\p{L}\p{N} _-]`)
)

// filesUnder lists the repository's files with the given ending, by their paths from its root.
func filesUnder(t *testing.T, ending string, folders ...string) (found []string) {
	for _, folder := range folders {
		kit.Check(t, fs.WalkDir(os.DirFS(repository), folder, func(name string, _ fs.DirEntry, err error) error {
			if strings.HasSuffix(name, ending) && !strings.Contains(name, "/testdata/") {
				found = append(found, name)
			}
			return err
		}))
	}
	return found
}

func prose(page string) string {
	return codeBlock.ReplaceAllString(read(filepath.Join(repository, page)), "")
}

// anchors lists a page's headings in the form that GitHub gives them in links.
func anchors(page string) (names []string) {
	for _, match := range heading.FindAllStringSubmatch(prose(page), -1) {
		names = append(names, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return names
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	for _, page := range filesUnder(t, ".md", "README.md", "docs") {
		for _, match := range linkTarget.FindAllStringSubmatch(codeSpan.ReplaceAllString(prose(page), ""), -1) {
			if strings.Contains(match[1], "://") {
				continue
			}
			file, anchor, _ := strings.Cut(match[1], "#")
			target := page
			if file != "" {
				target = path.Join(path.Dir(page), file)
			}
			if _, err := os.Stat(filepath.Join(repository, target)); err != nil {
				t.Errorf("%s links to %s, which does not exist", page, match[1])
			} else if anchor != "" && !slices.Contains(anchors(target), anchor) {
				t.Errorf("%s links to %s, but that page has no such heading", page, match[1])
			}
		}
	}
}

func TestTheReadmeListsEveryPage(t *testing.T) {
	readme := prose("README.md")
	for _, page := range filesUnder(t, ".md", "docs") {
		if !strings.Contains(readme, "]("+page+")") {
			t.Errorf("README.md does not link to %s", page)
		}
	}
}

func TestTheArchitecturePageNamesEveryPackage(t *testing.T) {
	page := prose("docs/reference/architecture.md")
	var packages []string
	for _, file := range filesUnder(t, ".go", "cmd", "ingest", "frame", "detect", "estimate", "publish", "pipeline",
		"internal", "examples", "benchmarks") {
		packages = append(packages, strings.TrimPrefix(path.Dir(file), "internal/"))
	}
	slices.Sort(packages)
	for _, name := range slices.Compact(packages) {
		if !strings.Contains(page, "| `"+name+"` |") {
			t.Errorf("docs/reference/architecture.md has no row for %s", name)
		}
	}
	for _, row := range regexp.MustCompile("(?m)^\\| `([a-z/-]+)` \\|").FindAllStringSubmatch(page, -1) {
		_, outside := os.Stat(filepath.Join(repository, row[1]))
		_, inside := os.Stat(filepath.Join(repository, "internal", row[1]))
		if outside != nil && inside != nil {
			t.Errorf("docs/reference/architecture.md has a row for %s, which does not exist", row[1])
		}
	}
}
