//go:build peers

package main

import (
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

func TestPeerLLVMEncodesEachWordAsWeDo(t *testing.T) {
	var assembly string
	for _, target := range targets {
		code, _ := target.generate()
		assembly += code
	}
	words := regexp.MustCompile(`WORD \$0x(\w+) // (.*)`).FindAllStringSubmatch(assembly, -1)
	if len(words) == 0 || len(words) != strings.Count(assembly, "WORD") {
		t.Fatalf("%d of %d words have a comment", len(words), strings.Count(assembly, "WORD"))
	}
	var source strings.Builder
	for _, word := range words {
		fmt.Fprintln(&source, word[2])
	}
	command := exec.CommandContext(t.Context(), "llvm-mc", "-triple=aarch64", "-show-encoding")
	command.Stdin = strings.NewReader(source.String())
	out, err := command.CombinedOutput()
	encodings := regexp.MustCompile(`encoding: \[0x(..),0x(..),0x(..),0x(..)\]`).FindAllStringSubmatch(string(out), -1)
	if err != nil || len(encodings) != len(words) {
		t.Fatalf("llvm-mc encoded %d of %d instructions: %v\n%s", len(encodings), len(words), err, out)
	}
	for i, bytes := range encodings {
		if want := bytes[4] + bytes[3] + bytes[2] + bytes[1]; words[i][1] != want {
			t.Errorf("%s is %s, and llvm-mc makes it %s", words[i][2], words[i][1], want)
		}
	}
}
