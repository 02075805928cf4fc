package main

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// messagesIn lists the messages of results or of a truth, by frame and device.
func messagesIn(t *testing.T, lines string) map[string]string {
	messages := map[string]string{}
	for line := range strings.Lines(lines) {
		r := decodeOne[publish.Record](t, line)
		for _, d := range r.Devices {
			if d.Message != nil {
				messages[fmt.Sprint(r.Frame, d.ID)] = string(d.Message)
			}
		}
	}
	return messages
}

func TestTheBytesSentReachEveryOutput(t *testing.T) {
	t.Chdir(t.TempDir())
	broker := kit.Server(t, server.Options{}).ClientURL()
	for _, flags := range []string{
		"--code conv --modulation bpsk", "--code conv --modulation 16qam --sps 2", "--code none --fft 32 --cp 8 --subcarriers -7..-1,1..8",
		"--code conv --payload 46", // which holds only the empty message
	} {
		do(t, "simulate --frames 4 --antennas 8 --devices 40 --active 3 --snr 10..20 %s", flags)
		want := messagesIn(t, read("sim/truth.jsonl"))
		subscriber := begin(t, "sub --nats %s --json --until-end", broker)
		subscriber.ready(t)
		outputs := map[string]string{"run": do(t, "run --config sim/run.yaml --solver fast --nats %s -o -", broker), "sub": subscriber.succeed(t)}
		for _, table := range []string{"out.csv", "out.npz", "out.mat"} {
			do(t, "run --config sim/run.yaml --solver fast -o %s", table)
			outputs[table] = do(t, "print %s", table)
		}
		for output, lines := range outputs {
			if got := messagesIn(t, lines); len(want) != 12 || !reflect.DeepEqual(got, want) {
				t.Errorf("%s: %s has %q, want %q", flags, output, got, want)
			}
		}
	}
}

func TestSubShowsTextAsTextAndOtherBytesInHexadecimal(t *testing.T) {
	for message, want := range map[string]string{"": `""`, "21 °C\n": `"21 °C\n"`, "\x1b[2J": "0x1b5b324a", "\xff\x00": "0xff00"} {
		if got := describeMessage([]byte(message)); got != want {
			t.Errorf("%q is shown as %s", message, got)
		}
	}
}
