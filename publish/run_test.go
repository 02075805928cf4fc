package publish_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sdr-jadce/sdr-jadce/frame"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

var runStart = &publish.RunStart{Schema: 1, Cell: "lab", Run: "r", Antennas: antennas}

func runEnd(frames int64) *publish.RunEnd {
	return &publish.RunEnd{Schema: 1, Cell: "lab", Run: "r", Frames: frames}
}

// publishRun sends a start, the given frames and an end.
func publishRun(t *testing.T, conn *nats.Conn, c publish.NATSConfig, total int64, frames ...int64) error {
	ctx, sink := kit.Context(t), newSink(t, conn, c).(publish.RunSink)
	kit.Check(t, sink.StartRun(ctx, runStart))
	for _, number := range frames {
		if sink.Publish(ctx, record(number, 2)) != nil {
			break
		}
	}
	kit.Check(t, sink.EndRun(ctx, runEnd(total)))
	return sink.Close(ctx)
}

func expectEvents(t *testing.T, s *publish.Subscriber, want string) {
	t.Helper()
	var got []string
	for range strings.Fields(want) {
		switch e := kit.Must(s.NextEvent(kit.Context(t))); {
		case e.Start != nil:
			got = append(got, "start")
		case e.End != nil:
			got = append(got, "end")
		case e.Missed != nil:
			got = append(got, fmt.Sprintf("missed:%d..%d", e.Missed.First, e.Missed.Last))
		default:
			got = append(got, fmt.Sprint(e.Record.Frame))
		}
	}
	if strings.Join(got, " ") != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestASubscriberNamesAMissedHeadMiddleAndTail(t *testing.T) {
	conn := kit.Connect(t, kit.Server(t, server.Options{JetStream: true}).ClientURL())
	var log kit.Buffer
	plain := kit.Must(publish.Subscribe(conn, publish.SubscriberConfig{Channels: true, Logger: log.Logger()}))
	defer func() { kit.Check(t, plain.Close()) }()
	released := kit.Must(conn.SubscribeSync("jadce.*.*"))
	kit.Check(t, publishRun(t, conn, publish.NATSConfig{Durable: true}, 10, 2, 3, 6))
	const want = "start missed:0..1 2 3 missed:4..5 6 missed:7..9 end"
	expectEvents(t, plain, want)
	expectEvents(t, kit.Must(publish.Subscribe(conn, publish.SubscriberConfig{Cell: "lab", Durable: "d"})), want)
	if !log.Has("missed frames 4 to 5") || !log.Has("missed frames 7 to 9") {
		t.Errorf("the log says %s", &log)
	}
	if pending, _, _ := released.Pending(); pending != 6 {
		t.Errorf("a subscriber to jadce.*.* got %d messages for 3 frames", pending)
	}
}

func TestALateSubscriberLearnsTheSettingsAndThatARunHasGone(t *testing.T) {
	t.Parallel()
	ctx, url := kit.Context(t), kit.Server(t, server.Options{}).ClientURL()
	running, watching := kit.Connect(t, url), kit.Connect(t, url)
	subscriber := kit.Must(publish.Subscribe(watching, publish.SubscriberConfig{}))
	sink := newSink(t, running, publish.NATSConfig{}).(publish.RunSink)
	kit.Check(t, sink.StartRun(ctx, runStart))
	kit.Check(t, sink.Publish(ctx, record(0, 1)))
	expectEvents(t, subscriber, "start 0")
	for _, run := range []string{"", "r"} {
		if start := kit.Must(publish.AskSettings(ctx, watching, "lab", run)); start.Antennas != antennas {
			t.Errorf("%+v", start)
		}
	}
	running.Close() // as a kill would
	expectEvents(t, subscriber, "missed:1..-1")
	_ = sink.Close(ctx)
}

func TestARunOfLostFramesKeepsItsCount(t *testing.T) {
	conn := kit.Connect(t, kit.Server(t, server.Options{}).ClientURL())
	subscriber := kit.Must(publish.Subscribe(conn, publish.SubscriberConfig{}))
	var lines kit.Buffer
	for _, sink := range []publish.Sink{newSink(t, conn, publish.NATSConfig{}), publish.NewJSONLines(&lines, false)} {
		kit.Check(t, sink.Publish(t.Context(), &publish.Record{Schema: 1, Cell: "lab", Run: "r", Frames: 2, Status: frame.Lost}))
		kit.Check(t, sink.Publish(t.Context(), record(2, 1)))
		kit.Check(t, sink.Close(t.Context()))
	}
	expectEvents(t, subscriber, "0 2")
	var first map[string]any
	if kit.Check(t, json.NewDecoder(strings.NewReader(lines.String())).Decode(&first)); first["frames"] != 2.0 {
		t.Errorf("wrote %s", &lines)
	}
}

func TestADurablePlaceIsNotTakenForOneInAStreamMadeAnew(t *testing.T) {
	ctx, conn := kit.Context(t), kit.Connect(t, kit.Server(t, server.Options{JetStream: true}).ClientURL())
	js := kit.Must(jetstream.New(conn))
	follow := func(want string) {
		t.Helper()
		s := kit.Must(publish.Subscribe(conn, publish.SubscriberConfig{Cell: "lab", Durable: "d"}))
		expectEvents(t, s, want)
		kit.Check(t, s.Close())
	}
	remake := func() {
		_ = js.DeleteStream(ctx, "JADCE_lab")
		// The server clears a deleted stream's files in the background. Deleted again before then, it keeps its messages.
		kit.Must(js.CreateStream(ctx, jetstream.StreamConfig{Name: "JADCE_lab", Subjects: []string{"jadce.lab.>"}, Storage: jetstream.MemoryStorage}))
		kit.Check(t, publishRun(t, conn, publish.NATSConfig{Durable: true}, 4, 0, 1, 2, 3))
	}
	remake()
	follow("start 0 1")
	follow("2")
	remake()
	follow("start 0 1 2 3")
	follow("end")

	// Version 1 saved nothing but the sequence. The fourth message is frame 1's.
	places := kit.Must(js.KeyValue(ctx, "JADCE_SUBSCRIBERS"))
	kit.Must(places.PutString(ctx, "6c6162.64", "4"))
	follow("2")
	kit.Must(places.PutString(ctx, "6c6162.64", "4"))
	remake()
	follow("start 0")
}

func TestAnOperatorsStreamMayLeaveOutTheNewSubjectsOrFillUp(t *testing.T) {
	t.Parallel()
	ctx, conn := kit.Context(t), kit.Connect(t, kit.Server(t, server.Options{JetStream: true}).ClientURL())
	kit.Must(kit.Must(jetstream.New(conn)).CreateStream(ctx, jetstream.StreamConfig{
		Name: "JADCE_lab", Subjects: []string{"jadce.lab.*"}, MaxMsgs: 5, Discard: jetstream.DiscardNew,
	}))
	kit.Check(t, publishRun(t, conn, publish.NATSConfig{Durable: true}, 2, 0, 1))
	expectEvents(t, kit.Must(publish.Subscribe(conn, publish.SubscriberConfig{Cell: "lab", Durable: "d"})), "0 1")
	kit.Refused(t, publishRun(t, conn, publish.NATSConfig{Durable: true}, 3, 2),
		"frames 2 to 2 were not delivered to NATS: the JetStream stream JADCE_lab is full")
}

func TestLinesThatNobodyReadsAreNamed(t *testing.T) {
	t.Parallel()
	reader, writer := io.Pipe()
	defer func() { _ = reader.Close() }()
	sink := publish.NewJSONLines(writer, false)
	kit.Check(t, sink.Publish(t.Context(), record(4, 1)))
	kit.Check(t, sink.Publish(t.Context(), &publish.Record{Frame: 5, Frames: 3, Status: frame.Lost}))
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	kit.Refused(t, sink.Close(ended), "frames 4 to 7 were not delivered")
}
