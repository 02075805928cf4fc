package main

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nkeys"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// labServer starts a server on a port of loopback from the text of its config.
type labServer func(t *testing.T, port int, config string)

func builtInServer(t *testing.T, port int, config string) {
	options := kit.Must(server.ProcessConfigFile(kit.Write(t, t.TempDir(), "nats.conf", config)))
	options.Port = port
	kit.Server(t, *options)
}

func (start labServer) with(t *testing.T, format string, args ...any) (address string) {
	port := kit.FreePort("tcp")
	start(t, port, fmt.Sprintf(format, args...))
	return net.JoinHostPort("127.0.0.1", fmt.Sprint(port))
}

func TestNATSAsLabsConfigureIt(t *testing.T) { testLabConfigs(t, builtInServer) }

func testLabConfigs(t *testing.T, start labServer) {
	t.Run("an account's max_payload", func(t *testing.T) {
		small(t, "--antennas 64 --frames 2")
		url := "nats://u:p@" + start.with(t, "accounts { A { users = [{user: u, password: p}], limits { max_payload: 4096 } } }")
		for range 5 { // the limit comes a moment after the connection
			subscriber := begin(t, "sub --nats %s --channels --until-end", url)
			subscriber.ready(t)
			want := do(t, "run --config sim/run.yaml --top-k 12 --channels -o - --nats %s", url)
			same(t, "the subscriber", subscriber.succeed(t), want)
		}
	})
	t.Run("max_request_batch", func(t *testing.T) {
		small(t, "--frames 10")
		url := "nats://" + start.with(t, "jetstream { store_dir: %q, limits { max_request_batch: 3 } }", t.TempDir())
		worker := begin(t, "worker --workers 2 --nats %s", url)
		want := do(t, "run --config sim/run.yaml -o - --nats %s --distribute --durable --retain-bytes 1e7", url)
		same(t, "the stream", do(t, "sub --nats %s --durable d --json --until-end", url), want)

		// An operator lowers the limit while the worker is busy, and so has not looked at it again.
		js := kit.Must(jetstream.New(kit.Connect(t, url)))
		config := kit.Must(js.Consumer(t.Context(), "JADCE-WORK-2", "workers")).CachedInfo().Config
		begin(t, "run --config sim/run.yaml --loop --realtime --nats %s --distribute", url).ready(t)
		kit.Eventually(t, "the report of a refusal", func() bool {
			config.MaxRequestBatch = 4 - config.MaxRequestBatch // 1, 3, 1 and so on
			kit.Must(js.UpdateConsumer(t.Context(), "JADCE-WORK-2", config))
			return worker.log.Has("refused a fetch")
		})
	})
	t.Run("a leaf node", func(t *testing.T) {
		small(t, "--frames 10")
		link := kit.FreePort("tcp")
		hub := start.with(t, "jetstream { store_dir: %q, domain: hub }\nleafnodes { listen: \"127.0.0.1:%d\" }", t.TempDir(), link)
		leaf := "nats://" + start.with(t, `leafnodes { remotes = [{url: "nats://127.0.0.1:%d"}] }`, link)
		const run = "run --config sim/run.yaml -o - --durable --retain-bytes 1e7 --nats %s %s"
		without, mistyped := begin(t, run, leaf, ""), begin(t, run, leaf, "--nats-domain hup")
		fails(t, without, 1, "--nats-domain")
		fails(t, mistyped, 1, `nats-domain "hup"`)
		begin(t, "worker --nats %s --nats-domain hub", leaf)
		want := do(t, run, leaf, "--nats-domain hub --distribute")
		same(t, "the hub's stream", do(t, "sub --nats %s --durable h --json --until-end", hub), want)
		for frame := range int64(2) { // the second resumes at the place that the first has saved
			subscriber := kit.Must(publish.Subscribe(kit.Connect(t, leaf), publish.SubscriberConfig{Cell: "default", Durable: "d", Domain: "hub"}))
			if got := kit.Must(subscriber.Next(kit.Context(t))).Frame; got != frame {
				t.Errorf("got frame %d, want %d", got, frame)
			}
			kit.Check(t, subscriber.Close())
		}
	})
}

func TestASeedInPlaceOfItsFileIsNotPrinted(t *testing.T) {
	small(t, "--frames 1")
	seed := string(kit.Must(kit.Must(nkeys.CreateUser()).Seed()))
	kit.Write(t, "sim", "seed.yaml", "nats-nkey: "+seed)
	for _, command := range []string{
		"sub --nats-nkey " + seed, "worker --nats-creds " + seed, "sub --config sim/seed.yaml", "sub " + seed,
		"run --config sim/run.yaml --nats embedded --nats-nkey " + seed[:50],
	} {
		c := begin(t, "%s", command)
		if c.code() != 2 || strings.Contains(c.log.String()+c.out.String(), seed[10:40]) {
			t.Errorf("%s: exit %d: %s", command, c.code(), &c.log)
		}
	}
}
