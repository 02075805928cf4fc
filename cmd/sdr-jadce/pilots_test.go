package main

import (
	"strings"
	"testing"
)

func TestAnExportedMessageIsReceivedByTheCommandThatPilotsPrints(t *testing.T) {
	for _, waveform := range []string{"", "--sps 4 --shift 1300 --sample-rate 1M", "--fft 32 --cp 8 --subcarriers -7..-1,1..8"} {
		t.Chdir(t.TempDir())
		advice := do(t, "pilots --devices 9 --export tx --payload-window 130:50 --modulation 16qam --code conv --message from-{id} %s", waveform)
		_, command, _ := strings.Cut(advice, "  sdr-jadce ")
		flags := "--antennas 1 --format fc32 --sample-rate 1M --noise-power 1e-4 --top-k 1 tx/device7.dat"
		device := records(t, do(t, "%s", strings.Replace(command, "INPUT", flags, 1)))[0].Devices[0]
		if device.ID != 7 || string(device.Message) != "from-7" {
			t.Errorf("%q: device %d says %q", waveform, device.ID, device.Message)
		}
	}
}
