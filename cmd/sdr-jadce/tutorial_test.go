package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

var (
	consoleBlock = regexp.MustCompile("(?s)```console\n.*?```")
	prompt       = regexp.MustCompile(`(?m)^\$ `)
	runID        = regexp.MustCompile(`"run":"[^"]*"`)
	fraction     = regexp.MustCompile(` *-?\d+\.\d+(e[-+]?\d+)?|"iterations":\d+`)
)

// stable leaves out what differs between runs and processors. Whole numbers, such as device ids, stay.
func stable(output string) string {
	return fraction.ReplaceAllString(runID.ReplaceAllString(output, ""), "#")
}

// shell runs a page's commands. One that ends in & runs beside those after it, and is interrupted at the end.
type shell struct {
	*testing.T
	withFreePorts *strings.Replacer
}

func (s shell) run(line string) (output string) {
	program, arguments, _ := strings.Cut(s.withFreePorts.Replace(line), " ")
	switch arguments, inBackground := strings.CutSuffix(arguments, " &"); {
	case program == "cat":
		return read(arguments)
	case program != "sdr-jadce":
		s.Fatalf("this test cannot run %q", line)
	case inBackground:
		begin(s.T, "%s", arguments).ready(s.T)
	default:
		return do(s.T, "%s", arguments)
	}
	return ""
}

func TestTheTutorialPrintsWhatItShows(t *testing.T) {
	kit.SkipIfShort(t, "many frames")
	path := filepath.Join(repository, "docs/tutorial.md")
	t.Chdir(t.TempDir())
	terminal, commands := shell{t, freePorts()}, 0
	page := consoleBlock.ReplaceAllStringFunc(read(path), func(block string) string {
		current := "```console\n"
		for _, step := range prompt.Split(strings.TrimSuffix(block, "```"), -1)[1:] {
			line, shown, _ := strings.Cut(step, "\n")
			printed := terminal.run(line)
			commands++
			current += "$ " + line + "\n" + printed
			matches := stable(printed) == stable(shown)
			if strings.HasPrefix(line, "sdr-jadce sub") { // it joins a live run at whatever frame
				matches = strings.Count(printed, "\n") == strings.Count(shown, "\n")
			}
			if !matches && !*update {
				t.Errorf("%s printed\n%s\nIf that is right, run: go test ./cmd/sdr-jadce -run Tutorial -update", line, printed)
			}
		}
		return current + "```"
	})
	if commands < 10 {
		t.Errorf("found only %d commands", commands)
	}
	if *update {
		kit.Check(t, os.WriteFile(path, []byte(page), 0o600))
	}
}
