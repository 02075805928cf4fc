package publish_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/url"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/frame"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const antennas = 4

func record(number int64, devices int) *publish.Record {
	r := &publish.Record{Schema: 1, Cell: "lab", Run: "r", Frame: number, Status: frame.OK, NoisePower: 0.5, Devices: []publish.Device{}}
	for id := range devices {
		channel := slices.Repeat(publish.Channel{complex(float32(id), float32(number))}, antennas)
		r.Devices = append(r.Devices, publish.Device{ID: id, Power: 2, Channel: channel})
	}
	return r
}

func TestJSONKeepsEveryField(t *testing.T) {
	r := record(3, 1)
	r.TimeNS, r.NoiseUnreliable, r.Misfit, r.Iterations, r.Converged, r.CutShort = 1<<60, true, 1.25, 7, true, true
	r.Faults = []frame.Fault{{Antenna: 1, Condition: "dead"}, {Antenna: 2, Condition: "stuck"}}
	d := &r.Devices[0]
	d.Name, d.SNRdB, d.ErrorVariance, d.Margin, d.Probability, d.CFOHz, d.Delay = "a\"\\\n\u2028é", -3.5, 1e-20, new(1.5), new(0.0), new(-7e9), new(0)
	var back publish.Record
	if kit.Check(t, json.Unmarshal(kit.Must(json.Marshal(r)), &back)); !reflect.DeepEqual(&back, r) {
		t.Errorf("%+v came back as %+v", r, back)
	}
	for rng := rand.New(rand.NewPCG(1, 1)); r.Frame < 20000; r.Frame++ {
		r.Misfit = rng.NormFloat64() * math.Pow10(rng.IntN(30)-16)
		if r.Frame < 100 {
			r.Misfit = math.Pow10(int(r.Frame)/3-16) * (1 + float64(r.Frame%3-1)*1e-9)
		}
		if kit.Check(t, json.Unmarshal(kit.Must(r.MarshalJSON()), &back)); math.Abs(back.Misfit/r.Misfit-1) > 6e-7 {
			t.Fatalf("%v came back as %v", r.Misfit, back.Misfit)
		}
	}
}

func TestFullDiskIsAnError(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Skip(err)
	}
	defer full.Close()
	sink := publish.NewJSONLines(full, true)
	kit.Check(t, sink.Publish(t.Context(), record(0, 1)))
	kit.Refused(t, sink.Close(t.Context()), "no space")
}

func newSink(t *testing.T, conn *nats.Conn, c publish.NATSConfig) publish.Sink {
	c.Cell, c.Antennas, c.RetainBytes = "lab", antennas, 32<<20
	return kit.Must(publish.NewNATS(kit.Context(t), conn, c))
}

func expect(t *testing.T, s *publish.Subscriber, from, to int64, devices int) {
	t.Helper()
	for ctx := kit.Context(t); from < to; from++ {
		if r, err := s.Next(ctx); err != nil || !reflect.DeepEqual(r, record(from, devices)) {
			t.Fatalf("for frame %d got %.300s, %v", from, fmt.Sprintf("%+v", r), err)
		}
	}
}

func TestLargeResultsComeInPartsAndPerDevice(t *testing.T) {
	conn := kit.Connect(t, kit.Server(t, server.Options{MaxPayload: 2048}).ClientURL())
	sink, own := newSink(t, conn, publish.NATSConfig{DeviceSubjects: true}), kit.Must(conn.SubscribeSync("jadce.lab.device.199"))
	subscriber := kit.Must(publish.Subscribe(conn, publish.SubscriberConfig{Channels: true}))
	for number := range int64(3) {
		kit.Check(t, sink.Publish(t.Context(), record(number, 200)))
	}
	kit.Check(t, sink.Close(kit.Context(t)))
	if expect(t, subscriber, 0, 3, 200); !strings.Contains(string(kit.Must(own.NextMsg(kit.Patience)).Data), `[{"id":199,`) {
		t.Error("the device's subject has another's record")
	}
	_, err := publish.NewNATS(t.Context(), conn, publish.NATSConfig{Cell: "lab", Antennas: 1024})
	kit.Refused(t, err, "max_payload")
	_, err = publish.NewNATS(t.Context(), conn, publish.NATSConfig{Cell: "a.b", Antennas: 1})
	kit.Refused(t, err, "subject token")
}

func TestLiveRunReportsWhatAnOutageCost(t *testing.T) {
	options := server.Options{Port: kit.FreePort("tcp"), JetStream: true, StoreDir: t.TempDir()}
	first := kit.Server(t, options)
	conn := kit.Connect(t, first.ClientURL())
	sink := newSink(t, conn, publish.NATSConfig{Live: true, Durable: true, BufferBytes: 20_000})
	kit.Stop(first)
	for number := range int64(500) {
		kit.Check(t, sink.Publish(t.Context(), record(number, 2)))
	}
	kit.Server(t, options)
	kit.Check(t, sink.Close(kit.Context(t)))
	subscriber := kit.Must(publish.Subscribe(conn, publish.SubscriberConfig{Cell: "lab", Durable: "d"}))
	// The frames given up may come as several records, since one that is being sent cannot grow.
	var kept int64
	for next := int64(0); next < 500; {
		r := kit.Must(subscriber.Next(kit.Context(t)))
		if r.Status == frame.OK && kept == next {
			kept++
		} else if r.Status != frame.Dropped {
			t.Fatalf("after %d frames, of which %d were kept: %+v", next, kept, r)
		}
		if next += max(r.Frames, 1); r.Frame+max(r.Frames, 1) != next || next > 500 {
			t.Fatalf("out of sequence: %+v", r)
		}
	}
	if kept < 5 || kept > 20 {
		t.Errorf("a buffer of 20,000 bytes kept %d frames", kept)
	}
}

func TestCloseNamesTheFramesThatItCouldNotDeliver(t *testing.T) {
	s := kit.Server(t, server.Options{})
	sink := newSink(t, kit.Connect(t, s.ClientURL()), publish.NATSConfig{Timeout: 50 * time.Millisecond})
	kit.Stop(s)
	kit.Check(t, sink.Publish(t.Context(), record(7, 1)))
	kit.Refused(t, sink.Close(kit.Context(t)), "frames 7 to 7")
}

// durableThrough has a subscriber restart, and stall, while a failure strikes the servers in mid-run.
func durableThrough(t *testing.T, urls string, replicas int, failure func()) {
	const frames = 600
	sink, done := newSink(t, kit.Connect(t, urls), publish.NATSConfig{Durable: true, Replicas: replicas, BufferBytes: 50_000}), make(chan error, 1)
	go func(ctx context.Context) {
		var err error
		for number := int64(0); number < frames && err == nil; number++ {
			err = sink.Publish(ctx, record(number, 2))
			time.Sleep(time.Millisecond)
		}
		if err == nil {
			err = sink.Close(ctx)
		}
		done <- err
	}(kit.Context(t))
	config := publish.SubscriberConfig{Cell: "lab", Durable: "decoder", Channels: true}
	subscriber := kit.Must(publish.Subscribe(kit.Connect(t, urls), config))
	expect(t, subscriber, 0, 50, 2)
	kit.Check(t, subscriber.Close())
	subscriber = kit.Must(publish.Subscribe(kit.Connect(t, urls), config))
	expect(t, subscriber, 50, 100, 2)
	failure()
	kit.Check(t, <-done)
	expect(t, subscriber, 100, frames, 2)
}

func TestDurableThroughAServerRestart(t *testing.T) {
	t.Parallel()
	options := server.Options{Port: kit.FreePort("tcp"), JetStream: true, StoreDir: t.TempDir()}
	first := kit.Server(t, options)
	durableThrough(t, first.ClientURL(), 1, func() {
		kit.Stop(first)
		time.Sleep(300 * time.Millisecond)
		kit.Server(t, options)
	})
}

func TestDurableThroughTheLossOfALeader(t *testing.T) {
	kit.SkipIfShort(t, "three servers")
	t.Parallel()
	ports := []int{kit.FreePort("tcp"), kit.FreePort("tcp"), kit.FreePort("tcp")}
	var routes []*url.URL
	for _, port := range ports {
		routes = append(routes, &url.URL{Scheme: "nats", Host: fmt.Sprint("127.0.0.1:", port)})
	}
	var servers []*server.Server
	var urls []string
	for i, port := range ports {
		s := kit.Server(t, server.Options{
			ServerName: fmt.Sprint("n", i), JetStream: true, Routes: routes, Cluster: server.ClusterOpts{Name: "c", Host: "127.0.0.1", Port: port},
		})
		servers, urls = append(servers, s), append(urls, s.ClientURL())
	}
	durableThrough(t, strings.Join(urls, ","), 3, func() {
		kit.Stop(servers[slices.IndexFunc(servers, func(s *server.Server) bool {
			return s.JetStreamIsStreamLeader(server.DEFAULT_GLOBAL_ACCOUNT, "JADCE_lab")
		})])
	})
}
