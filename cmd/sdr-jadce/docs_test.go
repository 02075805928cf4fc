package main

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

var update = flag.Bool("update", false, "rewrite the generated parts of the manual")

// freePorts keeps documented commands off the ports that something else on this machine may hold.
func freePorts() *strings.Replacer {
	var pairs []string
	for _, port := range []string{":4222", ":4991", ":5004", ":5555", ":8080"} {
		pairs = append(pairs, port, fmt.Sprint(":", kit.FreePort("tcp")))
	}
	return strings.NewReplacer(pairs...)
}

func onFreePorts(text string) string { return freePorts().Replace(text) }

// shellWords splits a command at the spaces that are outside double quotes.
func shellWords(command string) (words []string) {
	for _, word := range regexp.MustCompile(`"[^"]*"|\S+`).FindAllString(command, -1) {
		words = append(words, strings.Trim(word, `"`))
	}
	return words
}

// A command that ends in & runs beside those after it, and is interrupted at the end.
func TestTheReadmesCommandsRun(t *testing.T) {
	kit.SkipIfShort(t, "many frames")
	readme, ran := onFreePorts(read(filepath.Join(repository, "README.md"))), 0
	t.Chdir(t.TempDir())
	for _, match := range regexp.MustCompile(`(?m)^(?:sdr-jadce|go run ./cmd/sdr-jadce) ([^#&\n]*)(&?)`).FindAllStringSubmatch(readme, -1) {
		if strings.Contains(match[1], "--wait-for-subscriber") { // Python's tests follow that example
			continue
		}
		if ran++; match[2] == "" {
			beginWith(t, shellWords(match[1])).succeed(t)
		} else {
			beginWith(t, shellWords(match[1])).ready(t)
		}
	}
	if ran < 8 {
		t.Errorf("found only %d commands", ran)
	}
}

func TestEveryConfigStarts(t *testing.T) {
	t.Chdir(t.TempDir())
	do(t, "simulate --frames 5")
	do(t, "pilots -o pilots.npy --sps 4 --beacon 63 --export tx")
	for _, path := range kit.Must(filepath.Glob(filepath.Join(repository, "configs/*.yaml"))) {
		c := begin(t, "run --nats-listen :0 --config %s", kit.Write(t, ".", filepath.Base(path), onFreePorts(read(path))))
		c.ready(t)
		c.interrupt()
		c.succeed(t)
	}
}

func TestFlagsPageIsCurrent(t *testing.T) {
	path := filepath.Join(repository, "docs/reference/flags.md")
	page := read(path)
	head, _, _ := strings.Cut(page, "\n## ")
	commands := strings.Fields("run demo sub print simulate pilots send record inspect plan beacon design eval bench worker")
	describedBy := map[string]string{} // a flag that commands share has its row under the first
	for _, name := range commands {
		cmd, _, _ := newRoot().Find([]string{name})
		var rows string
		shared := map[string][]string{}
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			key := f.Name + f.Usage + f.DefValue
			if first := describedBy[key]; first != "" {
				shared[first] = append(shared[first], "`--"+f.Name+"`")
				return
			}
			describedBy[key] = name
			rows += fmt.Sprintf("| `--%s` | %s | %s |\n", f.Name, strings.TrimPrefix(f.DefValue, "false"), f.Usage)
		})
		head += fmt.Sprintf("\n## %s\n\n%s.\n", name, cmd.Short)
		if rows != "" {
			head += "\n| flag | default | meaning |\n| --- | --- | --- |\n" + rows
		}
		for _, first := range commands {
			if shared[first] != nil {
				head += fmt.Sprintf("\nAs for [`%s`](#%[1]s): %s.\n", first, strings.Join(shared[first], ", "))
			}
		}
		if cmd.Example == "" {
			t.Errorf("%s has no example", name)
		}
	}
	if *update {
		kit.Check(t, os.WriteFile(path, []byte(head), 0o600))
	} else if head != page {
		t.Error("run: go test ./cmd/sdr-jadce -run FlagsPage -update")
	}
}

func goTool(t *testing.T, folder string, args ...string) string {
	kit.SkipIfShort(t, "needs the Go tool")
	command := exec.CommandContext(t.Context(), "go", args...)
	command.Dir = folder
	out, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("go %v: %v\n%s", args, err, out)
	}
	return string(out)
}

// The linter holds each package to its layer. This also covers what the imports import.
func TestDetectAndEstimateCannotReachTheNetwork(t *testing.T) {
	imports := strings.Fields(goTool(t, repository, "list", "-deps", "./detect", "./estimate"))
	if slices.Contains(imports, "net") {
		t.Error("detect or estimate depends on package net")
	}
}

func TestTheExampleRunsInAModuleOfItsOwn(t *testing.T) {
	folder := t.TempDir()
	module := strings.Replace(read(repository+"/go.mod"), "module github.com/sdr-jadce/sdr-jadce", "module example.com/outside", 1)
	module += "\nrequire github.com/sdr-jadce/sdr-jadce v0.0.0\n"
	module += fmt.Sprintf("replace github.com/sdr-jadce/sdr-jadce => %q\n", repository)
	kit.Write(t, folder, "go.mod", module)
	kit.Write(t, folder, "go.sum", read(repository+"/go.sum"))
	kit.Write(t, folder, "example_test.go", read(repository+"/pipeline/example_test.go"))
	if out := goTool(t, folder, "test", "-v", "."); !strings.Contains(out, "--- PASS: Example") {
		t.Error(out)
	}
}

// The bytes are those of the manual's uncoded packet.
func TestTheDecoderExamplePrintsTheBytesOnTheAir(t *testing.T) {
	t.Chdir(t.TempDir())
	decoder := kit.Must(filepath.Abs("decoder.exe"))
	goTool(t, repository, "build", "-o", decoder, "./examples/decoder")
	do(t, "simulate --snr 10..15 --devices 8 --active 8 --frames 3 --payload 28 --message hi")
	url := begin(t, "run --config sim/run.yaml --nats embedded --nats-listen :0 --wait-for-subscriber").ready(t)["nats"].(string)
	out, err := exec.CommandContext(kit.Context(t), decoder, "-nats", url).CombinedOutput()
	if lines := regexp.MustCompile(`device 7, SINR .* dB: 073c405546c62d\n`).FindAll(out, -1); err != nil || len(lines) != 3 {
		t.Errorf("%s, %v", out, err)
	}
}
