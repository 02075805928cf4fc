package publish_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

func recordWithSymbols(number int64, devices, count int) *publish.Record {
	r := record(number, devices)
	r.SymbolCount = count
	for i := range r.Devices {
		d := &r.Devices[i]
		d.SINRdB = new(float64(i) + 0.5)
		for at := range count {
			d.Symbols = append(d.Symbols, complex(float32(i), float32(at)))
		}
	}
	return r
}

func TestSymbolsAreSplitAndJoined(t *testing.T) {
	lost := record(1, 3)
	lost.NoSymbols = "samples missing"
	sent := []*publish.Record{recordWithSymbols(0, 9, 100), lost, recordWithSymbols(2, 0, 100), recordWithSymbols(3, 1, 100)}
	for _, durable := range []string{"", "decoder"} {
		conn := kit.Connect(t, kit.Server(t, server.Options{MaxPayload: 2048, JetStream: true, StoreDir: t.TempDir()}).ClientURL())
		sink := newSink(t, conn, publish.NATSConfig{SymbolCount: 100, Durable: durable != ""})
		subscriber := kit.Must(publish.Subscribe(conn, publish.SubscriberConfig{Cell: "lab", Channels: true, Symbols: true, Durable: durable}))
		for _, r := range sent {
			kit.Check(t, sink.Publish(t.Context(), r))
		}
		kit.Check(t, sink.Close(kit.Context(t)))
		for _, want := range sent {
			if got := kit.Must(subscriber.Next(kit.Context(t))); !reflect.DeepEqual(got, want) {
				t.Fatalf("durable %q: frame %d came back as %+v", durable, want.Frame, got)
			}
		}
		kit.Check(t, subscriber.Close())
		_, err := publish.NewNATS(t.Context(), conn, publish.NATSConfig{Cell: "lab", Antennas: 1, SymbolCount: 256})
		kit.Refused(t, err, "one device's 256 symbols")
	}
}

func TestLinesHoldOnlyTheChosenArrays(t *testing.T) {
	var out bytes.Buffer
	sink := publish.NewJSONLinesWith(&out, publish.Arrays{Symbols: true})
	kit.Check(t, sink.Publish(t.Context(), recordWithSymbols(0, 1, 2)))
	kit.Check(t, sink.Close(t.Context()))
	if want := `"sinr_db":0.5,"symbols":[[0.0,0.0],[0.0,1.0]]}`; !strings.Contains(out.String(), want) || strings.Contains(out.String(), "channel") {
		t.Errorf("got %s, want %s and no channel", &out, want)
	}
}
