package relay

import (
	"net"
	"testing"
	"time"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestASenderWarnsOfAClockThatItCannotCarry(t *testing.T) {
	listener := kit.Must(net.ListenPacket("udp", "127.0.0.1:0"))
	defer func() { _ = listener.Close() }()
	rtp, udp := "rtp://"+listener.LocalAddr().String(), "udp://"+listener.LocalAddr().String()+"?header=seq"
	file := ingest.Run{}
	unclockedFeed := ingest.Run{Arrived: time.Unix(1, 0)}
	youngRadio := ingest.Run{HasClock: true, Clock: 5_000_000}
	radioSince1970 := ingest.Run{HasClock: true, Clock: 1_772_359_200_000_000}
	for _, c := range []struct {
		address string
		run     ingest.Run
		warns   bool
	}{
		{rtp, file, false}, {rtp, youngRadio, false}, {rtp, unclockedFeed, true}, {rtp, radioSince1970, true},
		{udp, file, false}, {udp, youngRadio, true}, {udp, unclockedFeed, true},
	} {
		log := &kit.Buffer{}
		sender := kit.Must(Dial(t.Context(), c.address, SenderOptions{Log: *log.Logger()}))
		c.run.Count = 1
		kit.Check(t, sender.Write(t.Context(), &Stretch{Run: c.run, Format: sample.Float32, Antennas: 1, Data: make([]byte, 8)}))
		kit.Check(t, sender.Close())
		if log.Has("must not use --pin-clock") != c.warns {
			t.Errorf("%s of %+v logged %q", c.address, c.run, log)
		}
	}
}
