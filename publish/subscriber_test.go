package publish

import (
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
)

func FuzzAssemble(f *testing.F) {
	f.Add([]byte(`{"schema":1,"run":"r","status":"ok","devices":[{"id":4}]}`), append(npy.AppendHeader(nil, 8, 1, 1), "12345678"...), "[4]")
	f.Fuzz(func(t *testing.T, detections, channels []byte, ids string) {
		a := newAssembler(SubscriberConfig{Channels: true})
		for _, token := range []string{startToken, detectionsToken, endToken} {
			_ = a.add(&nats.Msg{Subject: subject("a", token), Data: detections})
			_ = a.add(&nats.Msg{Subject: "jadce.a.channels", Data: channels, Header: nats.Header{"Run": {"r"}, "Frame": {"0"}, "Devices": {ids}}})
		}
		for _, event := range a.events {
			if event.Record != nil && event.Record.Parts != 0 {
				t.Error("a part came out as a record")
			}
		}
	})
}
