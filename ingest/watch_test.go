package ingest_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestAFeedWithoutSamplesSaysWhy(t *testing.T) {
	for _, c := range []struct {
		url    string
		packet []byte
		want   string
	}{
		{"rtp://%s", rtpPacket(0, 7, stamped("ci16_be", 0, 0)), "stand still"},
		{"rtp://%s?ssrc=8", rtpPacket(0, 7, stamped("ci16_be", 0, 0)), "other streams"},
		{"vita49://%s", vitaPackets(0)[0], "waiting for VITA 49 data of every stream with their context"},
	} {
		address, send := datagrams(t, "127.0.0.1")
		log := &kit.Buffer{}
		source := kit.Must(ingest.Open(kit.Context(t), []string{fmt.Sprintf(c.url, address)}, ingest.Options{Antennas: 1, Logger: log.Logger()}))
		for range 10 {
			send(c.packet)
		}
		counts := source.(interface{ Counts() map[string]uint64 }).Counts
		kit.Eventually(t, "the packets", func() bool {
			ctx, stop := context.WithTimeout(t.Context(), 50*time.Millisecond)
			defer stop()
			if run, err := source.Read(ctx); err == nil {
				t.Fatalf("%s gave %+v", c.url, run)
			}
			return counts()["received"] == 10
		})
		if kit.Check(t, source.Close()); !log.Has(c.want) {
			t.Errorf("%s: %s", c.url, log)
		}
	}
}
