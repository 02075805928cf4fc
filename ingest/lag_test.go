package ingest

import (
	"strings"
	"testing"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

// Three radios send 48 instants in each millisecond, on a made-up clock. The second is behind, and may stop.
func TestAStreamThatIsBehindIsNotCalledSilent(t *testing.T) {
	const perPacket, milliseconds = 48, 5000
	for _, c := range []struct {
		behindMS, stopsAt int
		want, not         string
	}{
		{1000, milliseconds, `"behind":[1],"samples":48000,"by":"1.00 s"`, "silent"},
		{37000, milliseconds, `"behind":[1],"samples":1776000,"by":"37.00 s"`, "silent"},
		{0, 500, "streams [1] (from 0) are silent", "behind"},
	} {
		log := &kit.Buffer{}
		s := newLive(nil, *log.Logger())
		s.aligner, s.planes, s.now = align.New([]int{1, 1, 1}, 100*time.Millisecond), make([]Plane, 3), s.heard
		for ms := range milliseconds {
			s.now = s.now.Add(time.Millisecond)
			for lane, stamp := range []int{ms, ms - c.behindMS, ms} {
				if lane == 1 && ms >= c.stopsAt {
					continue
				}
				s.heard, s.received = s.now, s.received+1
				s.aligner.Add(align.Packet{
					Lane: lane, Position: int64(1e6+stamp) * perPacket, HasClock: true, SampleRate: 1000 * perPacket, Arrived: s.now,
					Format: sample.Format{Kind: 'i', Bits: 16}, Data: make([]byte, 4*perPacket),
				}, nil)
			}
			for span, ok := s.aligner.Next(s.now); ok; span, ok = s.aligner.Next(s.now) {
				s.run(span)
			}
			s.check()
		}
		if s.release(); !strings.Contains(log.String(), c.want) || log.Has(c.not) {
			t.Errorf("%d ms behind: %s", c.behindMS, log)
		}
	}
}
