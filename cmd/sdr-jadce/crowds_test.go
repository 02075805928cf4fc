package main

import (
	"bytes"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// Some of these devices show only once others are decoded and cancelled.
func TestCrowdsAreDecodedAndCancelled(t *testing.T) {
	kit.SkipIfShort(t, "Monte Carlo")
	const air = "--cheap --snr 0..20 --sample-rate 1M "
	for name, flags := range map[string]string{
		"plain":  "--antennas 7 --active 20 --snr 5..20",
		"pulses": air + "--antennas 13 --active 16 --sps 2 --delay 0..1.5 --echoes 0.1 --max-cfo 4k",
		"ofdm":   air + "--antennas 13 --active 12 --fft 64 --cp 16 --subcarriers -15..-1,1..15 --delay 0..4 --echoes 0.5 --max-cfo 700",
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			do(t, "simulate --frames 12 --payload 150 --modulation qpsk --code conv %s", flags)
			truth := records(t, strings.ReplaceAll(read("sim/truth.jsonl"), `"devices"`, `"status":"ok","devices"`))
			lost := func(flags string) (share float64) {
				var sent, right, ghosts float64
				for f, r := range records(t, do(t, "run --config sim/run.yaml --solver fast %s", flags)) {
					messages := map[int][]byte{}
					for _, d := range truth[f].Devices {
						messages[d.ID] = d.Message
						sent++
					}
					for _, d := range r.Devices {
						message, hasSent := messages[d.ID]
						switch {
						case d.Message != nil && (!hasSent || !bytes.Equal(message, d.Message)):
							t.Errorf("frame %d: device %d has the message %x", f, d.ID, d.Message)
						case d.Message != nil:
							right++
						case !hasSent:
							ghosts++
						}
					}
				}
				if flags == "" && ghosts > 10 { // the asked rate allows 3.4
					t.Errorf("%v ghosts", ghosts)
				}
				return 1 - right/sent
			}
			if ours, behind := lost(""), lost("--pilot-only"); !(ours <= 0.025 && behind > 0.1) {
				t.Errorf("%.3f are lost, and %.3f by a decoder behind the symbols", ours, behind)
			}
		})
	}
}

func TestAPayloadPastTheMemoryLimitIsRefused(t *testing.T) {
	small(t, "")
	kit.Write(t, ".", "wide.cf32", string(make([]byte, 8*512)))
	c := begin(t, "run --pilots sim/pilots.npy --antennas 512 --period 66000 --payload-window 16:65400 wide.cf32")
	if c.code() != 2 || !c.log.Has("limit of 2048 MiB") {
		t.Errorf("exit %d: %s", c.code(), &c.log)
	}
	c = begin(t, "run --pilots sim/pilots.npy --antennas 64 --workers 8 --period 66000 --payload-window 16:65400 wide.cf32")
	if c.code() != 0 || !c.log.Has(`"workers":2,`) {
		t.Errorf("exit %d: %s", c.code(), &c.log)
	}
}

// In the last frame every antenna clips, and the paths that fit the clipping are too alike for float32.
func TestASearchThatRoundingBreaksStartsAnew(t *testing.T) {
	t.Chdir(t.TempDir())
	do(t, "simulate --active 1 --antennas 5 --delay 0..0.7 --devices 1 --format ci8 --frames 9 --length 7 --noise-power 2e-5 --seed 4 --snr 40..50")
	last := records(t, do(t, "run --config sim/run.yaml"))[8]
	if len(last.Devices) != 1 || len(last.Doubts) == 0 {
		t.Errorf("the frame is %s, with %d devices and the doubts %v", last.Status, len(last.Devices), last.Doubts)
	}
}

// Six senders have some 20 paths here. A ghost takes one of the few rows that are left, and must not lower its own threshold by that.
func TestEchoesThatFillThePilotKeepTheRate(t *testing.T) {
	kit.SkipIfShort(t, "Monte Carlo")
	t.Chdir(t.TempDir())
	do(t, "simulate --frames 150 --payload 0 --antennas 16 --active 6 --snr 0..30 --sample-rate 1.92M "+
		"--fft 64 --cp 16 --subcarriers -15..-1,1..15 --delay 0..4 --profile eva")
	detections := 0
	for _, r := range records(t, do(t, "run --config sim/run.yaml")) {
		detections += len(r.Devices)
	}
	if ghosts := detections - 150*6; ghosts < 0 || ghosts > 66 { // the asked rate allows 44, give or take 7
		t.Errorf("%d detections beyond the senders", ghosts)
	}
}
