package publish_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// A record goes to NATS, and a subscriber gets it back whole. A pipeline would call Publish and Close itself.
func ExampleSubscribe() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	// The example has a server of its own. With yours, give nats.Connect its URL.
	broker, err := server.NewServer(&server.Options{DontListen: true, NoSigs: true})
	if err != nil {
		panic(err)
	}
	broker.Start()
	defer broker.Shutdown()
	conn, err := nats.Connect("", nats.InProcessServer(broker))
	if err != nil {
		panic(err)
	}
	defer conn.Close()

	subscriber, err := publish.Subscribe(conn, publish.SubscriberConfig{Cell: "lab", Channels: true})
	if err != nil {
		panic(err)
	}
	defer func() { _ = subscriber.Close() }() // only a durable one has a place to save

	sink, err := publish.NewNATS(ctx, conn, publish.NATSConfig{Cell: "lab", Antennas: 2})
	if err != nil {
		panic(err)
	}
	sent := publish.Record{Schema: publish.Schema, Cell: "lab", Run: "first", Status: frame.OK, Devices: []publish.Device{
		{ID: 17, Message: publish.Message("21.5 C"), Channel: publish.Channel{1, 2i}},
	}}
	if err := errors.Join(sink.Publish(ctx, &sent), sink.Close(ctx)); err != nil {
		panic(err)
	}

	record, err := subscriber.Next(ctx)
	if err != nil {
		panic(err)
	}
	for _, device := range record.Devices {
		fmt.Printf("device %d says %q through %v\n", device.ID, []byte(device.Message), device.Channel)
	}
	// Output: device 17 says "21.5 C" through [(1+0i) (0+2i)]
}

func ExampleNewJSONLines() {
	ctx, sink := context.Background(), publish.NewJSONLines(os.Stdout, false)
	lost := publish.Record{Schema: publish.Schema, Cell: "lab", Run: "first", Frame: 3, Sample: 300, Status: frame.Lost}
	if err := errors.Join(sink.Publish(ctx, &lost), sink.Close(ctx)); err != nil {
		panic(err)
	}
	// Output: {"schema":1,"cell":"lab","run":"first","frame":3,"sample":300,"status":"lost","devices":[]}
}

// A program reads a line of what run --output wrote.
func ExampleRecord() {
	var record publish.Record
	line := `{"frame":4,"status":"ok","devices":[{"id":89,"snr_db":7.5,"message":"6869"}]}`
	if err := json.Unmarshal([]byte(line), &record); err != nil {
		panic(err)
	}
	if record.Status == frame.OK && len(record.Doubts) == 0 {
		fmt.Println(record.Devices[0].ID, string(record.Devices[0].Message))
	}
	// Output: 89 hi
}
