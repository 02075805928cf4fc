package publish_test

import (
	"bytes"
	"fmt"
	"reflect"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// The record is too large for one message of the server. Device 0's message is empty, and device 1 has none.
func TestEachMessageComesInItsRecordAndOnItsSubject(t *testing.T) {
	want := record(5, 9)
	for id := 2; id < 9; id++ {
		want.Devices[id].Message = bytes.Repeat([]byte{byte(id), 0}, 100)
	}
	want.Devices[0].Message = publish.Message{}
	for _, durable := range []string{"", "reader"} {
		conn := kit.Connect(t, kit.Server(t, server.Options{MaxPayload: 2048, JetStream: true, StoreDir: t.TempDir()}).ClientURL())
		plain := kit.Must(conn.SubscribeSync("jadce.lab.message.*"))
		sink := newSink(t, conn, publish.NATSConfig{Durable: durable != ""})
		subscriber := kit.Must(publish.Subscribe(conn, publish.SubscriberConfig{Cell: "lab", Channels: true, Durable: durable}))
		kit.Check(t, sink.Publish(t.Context(), want))
		kit.Check(t, sink.Close(kit.Context(t)))
		if got := kit.Must(subscriber.Next(kit.Context(t))); !reflect.DeepEqual(got, want) {
			t.Errorf("durable %q: got %+v", durable, got)
		}
		kit.Check(t, subscriber.Close())
		for _, d := range want.Devices {
			if d.Message == nil {
				continue
			}
			m, subject := kit.Must(plain.NextMsgWithContext(kit.Context(t))), fmt.Sprint("jadce.lab.message.", d.ID)
			if m.Subject != subject || !bytes.Equal(m.Data, d.Message) || m.Header.Get("Frame") != "5" || m.Header.Get("Run") != "r" {
				t.Errorf("durable %q: for device %d came %s, %v, %x", durable, d.ID, m.Subject, m.Header, m.Data)
			}
			if durable != "" {
				stream := kit.Must(kit.Must(jetstream.New(conn)).Stream(kit.Context(t), "JADCE_lab"))
				if stored := kit.Must(stream.GetLastMsgForSubject(kit.Context(t), subject)); !bytes.Equal(stored.Data, d.Message) {
					t.Errorf("the stream has %x for device %d", stored.Data, d.ID)
				}
			}
		}
	}
}

func TestAServerThatCannotCarryTheLongestMessageIsRefusedAtTheStart(t *testing.T) {
	conn := kit.Connect(t, kit.Server(t, server.Options{MaxPayload: 2048}).ClientURL())
	sink := newSink(t, conn, publish.NATSConfig{}).(publish.RunSink)
	kit.Refused(t, sink.StartRun(t.Context(), &publish.RunStart{Run: "r", Code: "none", MessageBytes: 400}), "a message of 400 bytes")
	kit.Check(t, sink.Close(kit.Context(t)))
}
