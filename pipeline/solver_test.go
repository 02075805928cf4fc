package pipeline_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// A program keeps the loop over the frames to itself.
func ExampleSolver() {
	framer, solver, err := pipeline.NewSolver(&takingTurns{}, pipeline.Config{
		Frame:  frame.Config{NoisePower: 0.01},
		Detect: detect.Config{Pilots: examplePilots, Rule: detect.TopK(1)},
	})
	if err != nil {
		panic(err)
	}
	var block frame.Block
	for framer.Next(context.Background(), &block) == nil {
		record, err := solver.Solve(&block)
		if err != nil {
			panic(err)
		}
		fmt.Printf("frame %d: device %d with gain %.1f\n", record.Frame, record.Devices[0].ID, real(record.Devices[0].Channel[0]))
	}
	// Output:
	// frame 0: device 0 with gain 2.0
	// frame 1: device 1 with gain 2.0
	// frame 2: device 2 with gain 2.0
}

// talkers has payloads, gaps and a DC offset, on five antennas.
func talkers(isBlind bool) (*simulate.Source, pipeline.Config) {
	s := scene.Scene{Length: 13, Devices: 41, Antennas: 5, Active: 2, MinSNR: 5, MaxSNR: 15}
	source := kit.Must(simulate.New(simulate.Config{
		Scene: s, Pilots: scene.QPSKPilots(13, 41, scene.Random(3, 0)), Frames: 60, SampleRate: 1, NoisePower: 3e-4, Guard: 30, Seed: 3,
		Payload: 21, PayloadStart: 13, Scheme: modulation.QPSK, Impairments: simulate.Impairments{Gaps: 0.05, DC: 2},
	}))
	c := pipeline.Config{
		Frame:  frame.Config{Period: 64, PayloadStart: 13, PayloadSymbols: 21},
		Detect: detect.Config{Pilots: source.Pilots, Solver: "fast", Refine: true}, Modulation: "qpsk",
	}
	if !isBlind {
		c.Frame.NoiseStart, c.Frame.NoiseLength = 34, 30
	}
	return source, c
}

// transcript is a sink that writes down all of each record but its run.
type transcript struct {
	publish.Sink
	text kit.Buffer
}

func newTranscript() *transcript {
	t := new(transcript)
	t.Sink = publish.NewJSONLines(&t.text, true)
	return t
}

func (t *transcript) Publish(ctx context.Context, r *publish.Record) error {
	for _, d := range r.Devices {
		if len(d.Symbols) != r.SymbolCount {
			return errors.New("a device lacks its symbols")
		}
	}
	return t.Sink.Publish(ctx, r)
}

func (t *transcript) String() string {
	return regexp.MustCompile(`"run":"[^"]*"`).ReplaceAllString(t.text.String(), "")
}

func TestASolverGivesTheRecordsOfARun(t *testing.T) {
	for _, isBlind := range []bool{false, true} {
		run, own := newTranscript(), newTranscript()
		kit.Must(kit.Must(pipeline.New(talkers(isBlind))).Run(t.Context(), run))

		framer, solver, err := pipeline.NewSolver(talkers(isBlind))
		kit.Check(t, err)
		var block frame.Block
		for err = framer.Next(t.Context(), &block); err == nil; err = framer.Next(t.Context(), &block) {
			kit.Check(t, own.Publish(t.Context(), kit.Must(solver.Solve(&block))))
		}
		kit.Check(t, own.Close(t.Context()))
		if !errors.Is(err, io.EOF) || own.String() != run.String() {
			t.Errorf("blind %v: the records differ, or the source ended with %v", isBlind, err)
		}
		if !strings.Contains(run.String(), `"lost"`) || strings.Count(run.String(), "sinr_db") < 80 {
			t.Errorf("blind %v: the run has no lost frame, or too few payloads", isBlind)
		}
	}
}

func TestALateDevicesChannelIsThatOfOneOfItsPaths(t *testing.T) {
	source, c := talkers(false)
	c.MaxDelay, c.Frame.NoiseStart, c.Frame.NoiseLength = 1, 38, 20
	framer, solver, err := pipeline.NewSolver(source, c)
	kit.Check(t, err)
	var block frame.Block
	devices := 0
	for framer.Next(t.Context(), &block) == nil {
		for _, d := range kit.Must(solver.Solve(&block)).Devices {
			devices++
			if !slices.ContainsFunc(d.Paths, func(p publish.Path) bool { return slices.Equal(p.Channel, d.Channel) }) {
				t.Fatalf("frame %d: %+v", block.Frame, d)
			}
		}
	}
	if devices < 80 {
		t.Errorf("only %d devices", devices)
	}
}

func TestASolverSurvivesBadBlocks(t *testing.T) {
	framer, solver, err := pipeline.NewSolver(talkers(false))
	kit.Check(t, err)
	var good frame.Block
	for good.Status != frame.OK {
		kit.Check(t, framer.Next(t.Context(), &good))
	}
	short, spoilt := good, good
	short.Samples = good.Samples[5:]
	spoilt.Samples = append([]complex64{complex(float32(math.NaN()), 0)}, good.Samples[1:]...)
	if _, err := solver.Solve(&short); err == nil || !strings.Contains(err.Error(), "does not fit") {
		t.Errorf("a short block gives %v", err)
	}
	if status := kit.Must(solver.Solve(&spoilt)).Status; status != frame.Invalid {
		t.Errorf("a block with a NaN is %s", status)
	}
	if record := kit.Must(solver.Solve(&good)); record.Status != frame.OK || len(record.Devices) < 2 {
		t.Errorf("the next block gives %+v", record)
	}
}
