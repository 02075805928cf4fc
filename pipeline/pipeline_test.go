package pipeline_test

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/goleak"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/cluster"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

func array(frames int64, seed uint64) (*simulate.Source, pipeline.Config) {
	s := scene.Scene{Length: 12, Devices: 40, Antennas: 6, Active: 3, MaxSNR: 10}
	source := kit.Must(simulate.New(simulate.Config{
		Scene: s, Pilots: scene.QPSKPilots(12, 40, scene.Random(seed, 0)), Frames: frames, SampleRate: 1, NoisePower: 1, Guard: 10, Seed: seed,
		Impairments: simulate.Impairments{Gaps: 0.05, DC: 2},
	}))
	return source, pipeline.Config{
		Frame: frame.Config{Period: 22, NoiseStart: 12, NoiseLength: 10}, Detect: detect.Config{Pilots: source.Pilots, Solver: "fast", Refine: true},
	}
}

func output(t *testing.T, p *pipeline.Pipeline) string {
	var out kit.Buffer
	if summary, err := p.Run(kit.Context(t), publish.NewJSONLines(&out, true)); err != nil || summary.Detections == 0 {
		t.Errorf("%+v, %v", summary, err)
	}
	return regexp.MustCompile(`"run":"[^"]*"`).ReplaceAllString(out.String(), "")
}

func TestResultsDoNotDependOnWorkers(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	for _, isBlind := range []bool{false, true} {
		var outputs []string
		for _, workers := range []int{1, 7} {
			source, c := array(300, 1)
			c.Workers = workers
			if isBlind {
				c.Frame.NoiseStart, c.Frame.NoiseLength = 0, 0
			}
			outputs = append(outputs, output(t, kit.Must(pipeline.New(source, c))))
		}
		if outputs[0] != outputs[1] {
			t.Errorf("blind %v: the outputs differ", isBlind)
		}
	}
}

// sequence is a sink that insists on every frame once, in order.
type sequence struct {
	next   int64
	before func(*publish.Record) error
}

func (s *sequence) Publish(_ context.Context, r *publish.Record) error {
	if r.Frame != s.next {
		return errors.New("out of sequence")
	}
	s.next += r.Frames
	return s.before(r)
}

func (*sequence) Close(context.Context) error { return nil }

type live struct{ ingest.Source }

func (l live) Info() ingest.Info { return ingest.Info{Antennas: 6, Live: true} }

func TestOverloadDropsLiveFramesAndAccountsForAll(t *testing.T) {
	source, c := array(0, 1)
	c.Frames, c.MaxLatency = 5000, time.Hour
	passed := make(chan struct{})
	source.OnFrame = func(truth simulate.Truth) error {
		if truth.Frame == 4000 {
			close(passed)
		}
		return nil
	}
	sink := &sequence{before: func(*publish.Record) error { <-passed; return nil }}
	s, err := kit.Must(pipeline.New(live{source}, c)).Run(kit.Context(t), sink)
	if err != nil || sink.next != 5000 || s.Dropped < 2900 || s.OK < 900 || s.OK+s.Lost+s.Dropped != 5000 {
		t.Errorf("%+v up to %d, %v", s, sink.next, err)
	}
}

func TestInterruptionFinishesAndFailureStops(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	for _, failure := range []error{nil, errors.New("disk full")} {
		ctx, cancel := context.WithCancel(t.Context())
		source, c := array(0, 1)
		s, err := kit.Must(pipeline.New(source, c)).Run(ctx, &sequence{before: func(r *publish.Record) error {
			if r.Frame >= 50 && failure == nil {
				cancel()
			}
			return failure
		}})
		if cancel(); !errors.Is(err, failure) || s.Dropped != 0 {
			t.Errorf("%+v, %v", s, err)
		}
	}
}

func TestWorkersServeSeveralCellsInSmallMessagesAndLeaveNothing(t *testing.T) {
	url := kit.Server(t, server.Options{JetStream: true, MaxPayload: 2048}).ClientURL()
	ctx, stop := context.WithCancel(kit.Context(t))
	done := make(chan error)
	worker := &cluster.Worker{Conn: kit.Connect(t, url), Solvers: 2}
	go func() { done <- worker.Run(ctx) }()
	t.Run("cells", func(t *testing.T) {
		for _, rule := range []detect.Rule{detect.Threshold(0), detect.FalseAlarm(0.01)} {
			t.Run(rule.String(), func(t *testing.T) {
				t.Parallel()
				var outputs []string
				for _, isRemote := range []bool{false, true} {
					source, c := array(100, uint64(len(rule.String())))
					if c.Detect.Rule = rule; rule != detect.Threshold(0) { // paths and the hints at the noise must travel too
						c.Frame.NoiseStart, c.Frame.NoiseLength = 0, 0
						c.MaxDelay, c.MaxCFO = 1.5, 0.01
					}
					p := kit.Must(pipeline.New(source, c))
					if isRemote {
						kit.Check(t, p.Distribute(ctx, pipeline.Cluster{Conn: kit.Connect(t, url)}))
					}
					outputs = append(outputs, output(t, p))
				}
				if outputs[0] != outputs[1] {
					t.Error("the workers' results differ from the local ones")
				}
			})
		}
	})
	js := kit.Must(jetstream.New(worker.Conn))
	if held := kit.Must(js.Stream(ctx, "JADCE-WORK-2")).CachedInfo().State.Msgs; held != 0 {
		t.Errorf("%d blocks were left", held)
	}
	stop()
	kit.Check(t, <-done)
}

func TestABlockThatKeepsFailingIsReportedAndPassed(t *testing.T) {
	conn, ctx := kit.Connect(t, kit.Server(t, server.Options{JetStream: true}).ClientURL()), kit.Context(t)
	source, c := array(20, 1)
	p := kit.Must(pipeline.New(source, c))
	kit.Check(t, p.Distribute(ctx, pipeline.Cluster{Conn: conn, InFlight: 1}))
	go func() { // five workers take the first block and give no result; then a sound one comes
		queue := kit.Must(kit.Must(jetstream.New(conn)).Consumer(ctx, "JADCE-WORK-2", "workers"))
		for range 5 {
			_ = kit.Must(queue.Next()).Nak()
		}
		_ = (&cluster.Worker{Conn: conn, Solvers: 1}).Run(ctx)
	}()
	var statuses []frame.Status
	s, err := p.Run(ctx, &sequence{before: func(r *publish.Record) error { statuses = append(statuses, r.Status); return nil }})
	if err != nil || s.Dropped != 1 || slices.Index(statuses, frame.Dropped) != 0 || s.OK+s.Lost != 19 {
		t.Errorf("%+v, %v", s, err)
	}
}
