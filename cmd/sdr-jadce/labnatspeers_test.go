//go:build peers

package main

import (
	"fmt"
	"os/exec"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestPeerNATSAsLabsConfigureIt(t *testing.T) {
	testLabConfigs(t, func(t *testing.T, port int, config string) {
		path, log := kit.Write(t, t.TempDir(), "nats.conf", config), &kit.Buffer{}
		process := exec.CommandContext(t.Context(), "nats-server", "-a", "127.0.0.1", "-p", fmt.Sprint(port), "-c", path)
		process.Stderr = log
		kit.Check(t, process.Start())
		t.Cleanup(func() { _ = process.Wait() })
		kit.Eventually(t, "the server", func() bool { return log.Has("Server is ready") })
	})
}
