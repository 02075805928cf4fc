package pipeline_test

import (
	"context"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/cluster"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// The worker comes only once 700 frames wait, of the 1024 that may. The run hurries until about 512 are left.
func TestALongQueueIsWorkedOffInAHurry(t *testing.T) {
	conn := kit.Connect(t, kit.Server(t, server.Options{JetStream: true}).ClientURL())
	ctx, stop := context.WithCancel(kit.Context(t))
	source, c := array(0, 1)
	c.Frames, c.MaxLatency = 700, time.Hour
	done := make(chan error)
	source.OnFrame = func(truth simulate.Truth) error {
		if truth.Frame == c.Frames-1 {
			go func() { done <- (&cluster.Worker{Conn: conn, Solvers: 1}).Run(ctx) }()
		}
		return nil
	}
	p := kit.Must(pipeline.New(live{source}, c))
	kit.Check(t, p.Distribute(ctx, pipeline.Cluster{Conn: conn, InFlight: 8}))
	s, err := p.Run(ctx, &sequence{before: func(r *publish.Record) error {
		if r.Status == frame.OK && (r.Frame > 20 && r.Frame < 100 && !r.Hurried || r.Frame > 200 && r.Hurried) {
			t.Errorf("frame %d: hurried %v", r.Frame, r.Hurried)
		}
		for _, d := range r.Devices {
			if r.Hurried != (d.Probability == nil) {
				t.Errorf("frame %d: hurried %v, with probability %v", r.Frame, r.Hurried, d.Probability)
			}
		}
		return nil
	}})
	if err != nil || s.Dropped != 0 || s.OK < 600 || s.Detections < s.OK {
		t.Errorf("%+v, %v", s, err)
	}
	stop()
	kit.Check(t, <-done)
}
