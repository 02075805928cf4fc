package publish

import (
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
)

func FuzzAssemble(f *testing.F) {
	f.Add([]byte(`{"schema":1,"run":"r","status":"ok","devices":[{"id":4}]}`), append(npy.AppendHeader(nil, 8, 1, 1), "12345678"...), "[4]")
	f.Fuzz(func(t *testing.T, detections, channels []byte, ids string) {
		s := &Subscriber{wantsChannels: true, runs: map[string]*runState{}}
		for _, m := range []*nats.Msg{
			{Subject: "jadce.a.detections", Data: detections},
			{Subject: "jadce.a.channels", Data: channels, Header: nats.Header{"Run": {"r"}, "Frame": {"0"}, "Devices": {ids}}},
		} {
			if r, _ := s.assemble(m); r != nil && r.Parts != 0 {
				t.Error("a part came out as a record")
			}
		}
	})
}
