package publish_test

import (
	"bytes"
	"encoding/binary"
	"reflect"
	"slices"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// recordWithPaths gives device i the paths 0 to i%most. Path k has the delay k+0.25 and the gain i+ki at every antenna.
func recordWithPaths(number int64, devices, most int) *publish.Record {
	r := record(number, devices)
	for i := range r.Devices {
		for k := range 1 + i%most {
			gains := slices.Repeat(publish.Channel{complex(float32(i), float32(k))}, antennas)
			r.Devices[i].Paths = append(r.Devices[i].Paths, publish.Path{DelaySamples: float64(k) + 0.25, Power: 1, Channel: gains})
		}
	}
	return r
}

func TestAPlainClientGetsEachPathsDelayAndChannelFromOneMessage(t *testing.T) {
	conn := kit.Connect(t, kit.Server(t, server.Options{}).ClientURL())
	paths, released := kit.Must(conn.SubscribeSync("jadce.lab.paths.channels")), kit.Must(conn.SubscribeSync("jadce.*.*"))
	sink := newSink(t, conn, publish.NATSConfig{})
	kit.Check(t, sink.Publish(t.Context(), recordWithPaths(7, 2, 2)))
	kit.Check(t, sink.Close(kit.Context(t)))
	m := kit.Must(paths.NextMsgWithContext(kit.Context(t)))
	want := nats.Header{"Run": {"r"}, "Frame": {"7"}, "Devices": {"[0,1,1]"}, "Delays": {"[0.25,0.25,1.25]"}}
	if !reflect.DeepEqual(m.Header, want) {
		t.Errorf("the headers are %v", m.Header)
	}
	body := kit.Must(binary.Append(nil, binary.LittleEndian, []complex64{0, 0, 0, 0, 1, 1, 1, 1, 1 + 1i, 1 + 1i, 1 + 1i, 1 + 1i}))
	if !bytes.HasSuffix(m.Data, body) || !bytes.Contains(m.Data, []byte("(3, 4")) {
		t.Errorf("the body is %q", m.Data)
	}
	if pending, _, _ := released.Pending(); pending != 2 {
		t.Errorf("a subscriber to jadce.*.* got %d messages for a frame", pending)
	}
}

func TestPathsAreSplitAndJoined(t *testing.T) {
	// The small server splits by max_payload, and has no room for a device's message with all its paths' channels.
	// The large one splits by the size of the headers.
	for maxPayload, crowded := range map[int32]*publish.Record{2048: recordWithPaths(2, 30, 22), 8 << 20: recordWithPaths(2, 1000, 20)} {
		conn := kit.Connect(t, kit.Server(t, server.Options{MaxPayload: maxPayload, JetStream: true}).ClientURL())
		plain := kit.Must(publish.Subscribe(conn, publish.SubscriberConfig{Channels: true}))
		stored := kit.Must(publish.Subscribe(conn, publish.SubscriberConfig{Cell: "lab", Channels: true, Durable: "d"}))
		sink := newSink(t, conn, publish.NATSConfig{Durable: true, DeviceSubjects: maxPayload == 2048})
		sent := []*publish.Record{recordWithPaths(0, 3, 3), record(1, 0), crowded, record(3, 2)}
		for _, r := range sent {
			kit.Check(t, sink.Publish(t.Context(), r))
		}
		kit.Check(t, sink.Close(kit.Context(t)))
		for _, subscriber := range []*publish.Subscriber{plain, stored} {
			for _, want := range sent {
				if got := kit.Must(subscriber.Next(kit.Context(t))); !reflect.DeepEqual(got, want) {
					t.Fatalf("max_payload %d: frame %d came back changed, as frame %d", maxPayload, want.Frame, got.Frame)
				}
			}
			kit.Check(t, subscriber.Close())
		}
	}
}

func TestAnAccountWithoutThePathsSubjectStillDeliversEveryRecord(t *testing.T) {
	t.Parallel()
	allowed := &server.SubjectPermission{Allow: []string{"jadce.lab.*", "$JS.>", "_INBOX.>"}}
	user := &server.User{Username: "u", Password: "p", Permissions: &server.Permissions{Publish: allowed, Subscribe: allowed}}
	address := "nats://u:p@" + kit.Server(t, server.Options{JetStream: true, Users: []*server.User{user}}).Addr().String()
	for _, isDurable := range []bool{false, true} {
		var log kit.Buffer
		config := publish.SubscriberConfig{Cell: "lab", Channels: true, Logger: log.Logger()}
		subscriber := kit.Must(publish.Subscribe(kit.Connect(t, address), config))
		sink := newSink(t, kit.Connect(t, address), publish.NATSConfig{Durable: isDurable, Logger: log.Logger()})
		for number := range int64(100) {
			kit.Check(t, sink.Publish(t.Context(), recordWithPaths(number, 2, 2)))
		}
		kit.Check(t, sink.Close(kit.Context(t)))
		for number := range int64(100) {
			r := kit.Must(subscriber.Next(kit.Context(t)))
			if d := r.Devices[1]; r.Frame != number || d.Channel == nil || d.Paths[1].DelaySamples != 1.25 || d.Paths[1].Channel != nil {
				t.Fatalf("got %+v for frame %d", r, number)
			}
		}
		if !log.Has("paths are not published") || !log.Has("without their channels") {
			t.Errorf("the log says %s", &log)
		}
		kit.Check(t, subscriber.Close())
	}
}

func TestAFrameWhosePathsWentMissingIsMissed(t *testing.T) {
	conn := kit.Connect(t, kit.Server(t, server.Options{}).ClientURL())
	tap := kit.Must(conn.SubscribeSync("jadce.lab.>"))
	sink := newSink(t, conn, publish.NATSConfig{})
	for number := range int64(3) {
		kit.Check(t, sink.Publish(t.Context(), recordWithPaths(number, 2, 2)))
	}
	kit.Check(t, sink.Close(kit.Context(t)))
	subscriber := kit.Must(publish.Subscribe(conn, publish.SubscriberConfig{Channels: true}))
	for range 9 {
		if m := kit.Must(tap.NextMsgWithContext(kit.Context(t))); m.Header.Get("Frame") != "1" || m.Subject != "jadce.lab.paths.channels" {
			kit.Check(t, conn.PublishMsg(m))
		}
	}
	expectEvents(t, subscriber, "0 missed:1..1 2")
	kit.Check(t, subscriber.Close())
}
