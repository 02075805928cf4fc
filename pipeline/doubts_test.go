package pipeline_test

import (
	"context"
	"errors"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const cellAntennas, cellFrames, cellPeriod = 16, 40, 64

// changed is a cell whose instants pass through a function.
type changed struct {
	*simulate.Source
	change func(index int64, instant []complex64)
}

func (c changed) Read(ctx context.Context) (ingest.Run, error) {
	run, err := c.Source.Read(ctx)
	if err != nil || c.change == nil {
		return run, err
	}
	samples := make([]complex64, run.Count*cellAntennas)
	err = run.Decode(samples, 0)
	for i := range run.Count {
		c.change(run.Index+int64(i), samples[i*cellAntennas:][:cellAntennas])
	}
	return ingest.NewRun(run.Index, cellAntennas, samples), err
}

// cell has 4 of 300 devices on at 5 to 12 dB, with pilots of 30 symbols and silence after them, until it is told otherwise.
type cell struct {
	simulated func(*simulate.Config)
	change    func(index int64, instant []complex64)
	told      func(*pipeline.Config)
}

func (c cell) open() (changed, pipeline.Config) {
	s := simulate.Config{
		Scene:  scene.Scene{Length: 30, Devices: 300, Antennas: cellAntennas, Active: 4, MinSNR: 5, MaxSNR: 12},
		Pilots: scene.QPSKPilots(30, 300, scene.Random(1, 0)), Frames: cellFrames, SampleRate: 1, NoisePower: 1e-4, Guard: 34, Seed: 3,
	}
	if c.simulated != nil {
		c.simulated(&s)
	}
	config := pipeline.Config{
		Frame: frame.Config{Period: cellPeriod, NoiseStart: 31, NoiseLength: 33}, Detect: detect.Config{Pilots: s.Pilots, Solver: "fast"},
	}
	if c.told != nil {
		c.told(&config)
	}
	return changed{kit.Must(simulate.New(s)), c.change}, config
}

func (c cell) eachRecord(t *testing.T, see func(*publish.Record)) {
	framer, solver, err := pipeline.NewSolver(c.open())
	kit.Check(t, err)
	var block frame.Block
	for err = framer.Next(t.Context(), &block); err == nil; err = framer.Next(t.Context(), &block) {
		see(kit.Must(solver.Solve(&block)))
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
}

func withoutWindow(c *pipeline.Config) { c.Frame.NoiseStart, c.Frame.NoiseLength = 0, 0 }

func active(count int) func(*simulate.Config) { return func(s *simulate.Config) { s.Active = count } }

// halvesApart turns half of the array by so many cycles over a pilot.
func halvesApart(cycles float64) func(int64, []complex64) {
	return func(index int64, instant []complex64) {
		for m := range cellAntennas / 2 {
			instant[m] *= complex64(cmplx.Rect(1, 2*math.Pi*cycles*float64(index)/30))
		}
	}
}

// gainFrom multiplies the samples from an index on.
func gainFrom(first int64, gain complex64) func(int64, []complex64) {
	return func(index int64, instant []complex64) {
		for m := 0; m < cellAntennas && index >= first; m++ {
			instant[m] *= gain
		}
	}
}

func TestDoubts(t *testing.T) {
	for name, c := range map[string]struct {
		cell
		// doubt is what at least so many frames must have, and what the log must name once. Without one, none may have any.
		doubt string
		least int
	}{
		"healthy":               {},
		"nobody":                {cell: cell{simulated: active(0), told: withoutWindow}},
		"a crowd that is found": {cell: cell{simulated: active(24), told: withoutWindow}},
		"a neighbour":           {cell: cell{simulated: func(s *simulate.Config) { s.Neighbour = 100 }}},
		"a neighbour, unseen":   {cell: cell{simulated: func(s *simulate.Config) { s.Neighbour = 100 }, told: withoutWindow}},
		"detuned devices":       {cell: cell{simulated: func(s *simulate.Config) { s.MaxCFO = 0.05 / 30 }}},
		"60 senders":            {cell{simulated: active(60)}, "overloaded", 38},
		"60 senders as noise":   {cell{simulated: active(60), told: withoutWindow}, "overloaded", 38},
		"a wrong offset":        {cell{simulated: func(s *simulate.Config) { s.Lead = 1 }}, "poor_fit", 39},
		"a loud window":         {cell{simulated: func(s *simulate.Config) { s.Guard, s.Payload = 0, 34 }}, "loud_window", 39},
		"a copy":                {cell{change: func(_ int64, x []complex64) { x[11] = x[2] * (0.3 - 2i) }}, "copied_antennas", 40},
		"halves apart":          {cell{change: halvesApart(0.1)}, "split_array", 37},
		"a jump in the noise":   {cell{simulated: active(0), change: gainFrom(20*cellPeriod, 10), told: withoutWindow}, "noise_changed", 5},
	} {
		source, config := c.open()
		log := &kit.Buffer{}
		config.Logger = log.Logger()
		count := 0
		summary := kit.Must(kit.Must(pipeline.New(source, config)).Run(kit.Context(t), &sequence{before: func(r *publish.Record) error {
			if slices.Contains(r.Doubts, c.doubt) {
				count++
			}
			return nil
		}}))
		warnings := min(c.least, 1)
		if count < c.least || summary.Doubted < int64(count) || c.doubt == "" && summary.Doubted > 0 ||
			strings.Count(log.String(), `"doubt":`) != warnings || !log.Has(c.doubt) {
			t.Errorf("%s: %d frames are %q, and %d doubted; log %s", name, count, c.doubt, summary.Doubted, log)
		}
	}
}

func TestSilenceIsTroubleOnlyWhereTheTrafficMakesItUnlikely(t *testing.T) {
	for activity, want := range map[float64]bool{0: true, 0.0005: false} { // nobody, and a sender in one frame of seven
		source, config := cell{simulated: func(s *simulate.Config) { s.Active, s.Activity, s.Frames = 0, activity, 40+int64(4e5*activity) }}.open()
		isTold := false
		config.OnTrouble = func(trouble pipeline.Trouble) { isTold = isTold || trouble.Sign == pipeline.NoDevice }
		if kit.Must(kit.Must(pipeline.New(source, config)).Run(kit.Context(t))); isTold != want {
			t.Errorf("activity %v: trouble %v", activity, isTold)
		}
	}
}

func TestAPayloadInTheRowsForLateDevicesIsNoTrouble(t *testing.T) {
	source, config := cell{simulated: func(s *simulate.Config) { s.Guard, s.Payload, s.Frames = 0, 34, 16 }, told: withoutWindow}.open()
	config.MaxDelay = 10.3
	config.OnTrouble = func(trouble pipeline.Trouble) { t.Errorf("frame %d: %v", trouble.Frame, trouble.Sign) }
	if summary := kit.Must(kit.Must(pipeline.New(source, config)).Run(kit.Context(t))); summary.Doubted > 0 || summary.Detections < 4*16 {
		t.Errorf("%+v", summary)
	}
}

func TestDoubtsDoNotDependOnTheWorkers(t *testing.T) {
	outputs := map[string]bool{}
	for _, workers := range []int{1, 5} {
		c := cell{simulated: active(33), told: func(c *pipeline.Config) { withoutWindow(c); c.Workers = workers }}
		text := output(t, kit.Must(pipeline.New(c.open())))
		if outputs[text] = true; !strings.Contains(text, "overloaded") || len(outputs) > 1 {
			t.Errorf("%d workers give no doubts, or other records", workers)
		}
	}
}

func TestAStepInTheGainIsFollowedAtOnce(t *testing.T) {
	const step = 10*cellPeriod + 31 // between a pilot and its window
	for _, gain := range []float64{30, 1.0 / 30} {
		c := cell{change: gainFrom(step, complex(float32(gain), 0)), told: func(c *pipeline.Config) { c.MaxDelay = 1 }}
		c.eachRecord(t, func(r *publish.Record) {
			want := 1e-4
			if r.Sample > step {
				want *= gain * gain
			}
			if math.Abs(r.NoisePower/want-1) > 0.3 || len(r.Devices) < 4 || len(r.Devices) > 7 || len(r.Doubts) > 0 {
				t.Errorf("gain %.3g, frame %d: noise %.3g, not %.3g; %d devices, doubts %v",
					gain, r.Frame, r.NoisePower, want, len(r.Devices), r.Doubts)
			}
		})
	}
}

func TestOneNoisyAntennaDoesNotInflateThePowers(t *testing.T) {
	rng := scene.Random(2, 0)
	c := cell{
		simulated: func(s *simulate.Config) { s.MinSNR, s.MaxSNR, s.Frames = 30, 30, 3 }, // too few to name the antenna
		change:    func(_ int64, x []complex64) { x[5] += complex64(0.3 * scene.Gaussian(rng)) },
		told:      withoutWindow,
	}
	c.eachRecord(t, func(r *publish.Record) {
		for _, d := range r.Devices {
			var shown float64
			for _, gain := range d.Channel {
				shown += sample.Power(complex128(gain)) / cellAntennas
			}
			if d.SNRdB > 10 && (d.Power < shown/2 || d.Power > 2*shown) {
				t.Errorf("frame %d: device %d has the power %.3g, and a channel of %.3g", r.Frame, d.ID, d.Power, shown)
			}
		}
	})
}
