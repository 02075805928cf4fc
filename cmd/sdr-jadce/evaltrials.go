package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
)

const maxPoints, maxTrials = 10_000, 1_000_000

var (
	ruleFlagNames = []string{"top-k", "threshold", "false-alarm"}
	cellFlagNames = []string{
		"length", "devices", "antennas", "active", "activity", "snr", "blind", "max-cycles", "max-cfo", "max-delay", "pilots", "measured-channels",
	}
	payloadFlagNames = []string{"payload", "modulation", "code"}
)

// study is the points to run, and the figures that show them.
type study struct {
	points  []evaluate.Point
	figures func([]evaluate.Point) evaluate.Figures
}

// trials runs the Monte Carlo trials that the flags describe.
func (e *evalFlags) trials(ctx context.Context, j *job) (err error) {
	if e.run.Trials < 1 || e.run.Trials > maxTrials {
		return refusal.Errorf("trials %d: must be from 1 to %d", e.run.Trials, maxTrials)
	}
	if e.run.Workers, err = poolSize(j, e.run.Workers); err != nil {
		return err
	}
	collectLessOften()
	if e.preset == prachPreset {
		return e.conformance(ctx, j)
	}
	s, err := e.plan(j)
	if err != nil {
		return refusal.Mark(err)
	}
	for i := range s.points {
		s.points[i].Config.Kernel = e.kernel
		s.points[i].Config.PaperModel = s.points[i].Config.PaperModel || e.isPaperModel
	}
	// One trial of each shows a bad setting before the long run.
	trial := evaluate.MonteCarlo{Trials: 1, Workers: 1, Pilots: e.run.Pilots}
	if err := trial.Run(ctx, slices.Clone(s.points)); err != nil && ctx.Err() == nil {
		return refusal.Mark(err)
	}
	if e.folder != "" {
		if err := writeFiles(e.folder, nil); err != nil {
			return err
		}
	}

	advance, finish := j.progress(int64(len(s.points)*e.run.Trials), "trials")
	e.run.Seed = uint64(e.seed)
	e.run.Progress = advance
	err = e.run.Run(ctx, s.points)
	finish()
	if err != nil {
		return err
	}
	return e.report(j, s)
}

func (e *evalFlags) report(j *job, s study) error {
	_, err := fmt.Fprintf(j.stdout, "%s± is a 95 %% confidence interval over %d trials, and < a 95 %% bound where no error was seen.\n%s",
		evaluate.Table(s.points), e.run.Trials, evaluate.Agreement(s.points))
	if err != nil || e.folder == "" {
		return err
	}
	return e.write(j, map[string][]byte{"results.csv": evaluate.CSV(s.points)}, s.figures(s.points))
}

// solverNames is the --solver list, or else the given one.
func (e *evalFlags) solverNames(j *job, fallback string) []string {
	list := fallback
	if j.flags.Changed("solver") {
		list = e.solvers
	}
	names := splitNames(list)
	for i := 0; e.refine && i < len(names); i++ {
		names[i] = strings.TrimSuffix(names[i], "+refine") + "+refine"
	}
	return names
}

// plan joins the studies of every combination of the flags that were given lists.
func (e *evalFlags) plan(j *job) (whole study, err error) {
	e.swept.warnOfCommas(j)
	err = e.swept.each(nil, func(chosen []evaluate.Setting) error {
		part, err := e.planPreset(j)
		for _, point := range part.points {
			point.Settings = chosen
			whole.points = append(whole.points, point)
		}
		if whole.figures = part.figures; len(whole.points) > maxPoints && len(chosen) > 0 {
			return fmt.Errorf("the lists give over %d combinations", maxPoints)
		}
		return err
	})
	switch {
	case err != nil:
		return whole, err
	case len(whole.points) == 0:
		return whole, errors.New("a list of sizes or solvers is empty")
	}
	return whole, e.chooseAxis(&whole)
}

// chooseAxis has a sweep drawn against the flag with the most values, unless --x-axis names another.
func (e *evalFlags) chooseAxis(s *study) error {
	axes := evaluate.Axes(s.points)
	flag := settings.NormalName(strings.TrimLeft(e.xAxis, "-"))
	switch {
	case s.figures != nil && flag != "":
		return fmt.Errorf("preset %s sets x-axis itself", e.preset)
	case s.figures != nil:
		return nil
	case flag == "" && len(axes) > 0:
		flag = axes[0]
	case flag != "" && !slices.Contains(axes, flag):
		return fmt.Errorf("x-axis %s: it must be a flag with several values, which here are [%s]", e.xAxis, strings.Join(axes, ", "))
	}
	s.figures = func(points []evaluate.Point) evaluate.Figures { return evaluate.SweepFigures(points, flag) }
	return nil
}

// planSweep tells the detector K, unless a rule is given or the load varies.
func (e *evalFlags) planSweep(j *job) (study, error) {
	points, err := e.sweep(j, e.solverNames(j, "sca"), func(cell scene.Scene) []detect.Rule {
		if slices.ContainsFunc(ruleFlagNames, j.flags.Changed) || j.flags.Changed("activity") {
			return []detect.Rule{e.rule.rule(j)}
		}
		return []detect.Rule{detect.TopK(cell.Active)}
	})
	return study{points: points}, err
}

// sweep makes a point for every combination of the lists of sizes, the solvers and the rules.
func (e *evalFlags) sweep(j *job, solvers []string, rules func(scene.Scene) []detect.Rule) ([]evaluate.Point, error) {
	if j.flags.Changed("max-cycles") && j.flags.Changed("max-cfo") {
		return nil, errors.New("max-cycles and max-cfo contradict each other: give one")
	}
	if err := e.air.waveform.suggestRate(j); err != nil {
		return nil, err
	}
	signal := &simulate.Config{SampleRate: e.sampleRate}
	if err := e.air.apply(j, signal); err != nil {
		return nil, err
	}
	cells, err := e.scenes(j, signal)
	if err != nil {
		return nil, err
	}
	payload, err := e.payload.payload(j)
	if err != nil {
		return nil, err
	}
	if !e.air.needsSamples(j) {
		signal = nil
	}
	var points []evaluate.Point
	for _, cell := range cells {
		for _, name := range solvers {
			for _, rule := range rules(cell) {
				point := evaluate.Variant(cell, name, rule)
				point.Blind = e.blind
				point.Signal = signal
				point.Payload = payload
				points = append(points, point)
				if payload.Symbols > 0 {
					points = append(points, point.Hearing())
				}
			}
		}
	}
	return points, nil
}

// readCell reads the files that describe the user's cell, and takes the sizes that they set.
func (e *evalFlags) readCell(j *job, cell *scene.Scene) (err error) {
	if cell.Measured, err = readMeasured(e.measured); err != nil {
		return err
	}
	if cell.Measured != nil && !j.flags.Changed("antennas") {
		_, e.antennas[0] = cell.Measured.Dims()
	}
	if e.pilots.path == "" && !e.air.waveform.isPRACH() {
		return nil
	}
	if j.flags.Changed("length") || j.flags.Changed("devices") {
		return errors.New("pilots contradicts length and devices")
	}
	if e.run.Pilots, err = e.pilots.read(j); err != nil {
		return err
	}
	length, devices := e.run.Pilots.Dims()
	e.lengths = []int{length}
	e.devices = []int{devices}
	return nil
}

// scenes has one for each combination of the sizes, with the signal's offsets and whole delays.
func (e *evalFlags) scenes(j *job, signal *simulate.Config) ([]scene.Scene, error) {
	base := signal.Scene
	if err := e.readCell(j, &base); err != nil {
		return nil, err
	}
	if j.flags.Changed("activity") {
		base.Activity, e.active = e.activity, []int{0}
	}
	var scenes []scene.Scene
	for _, snr := range e.snr {
		base.MinSNR, base.MaxSNR = snr.Low, snr.High
		scenes = append(scenes, base)
	}
	for _, size := range []struct {
		values []int
		set    func(*scene.Scene, int)
	}{
		{e.lengths, func(s *scene.Scene, n int) { s.Length = n }},
		{e.devices, func(s *scene.Scene, n int) { s.Devices = n }},
		{e.active, func(s *scene.Scene, n int) { s.Active = n }},
		{e.antennas, func(s *scene.Scene, n int) { s.Antennas = n }},
	} {
		if len(scenes)*len(size.values) > maxPoints {
			return nil, fmt.Errorf("the lists give over %d combinations", maxPoints)
		}
		var longer []scene.Scene
		for _, s := range scenes {
			for _, n := range size.values {
				size.set(&s, n)
				longer = append(longer, s)
			}
		}
		scenes = longer
	}
	for i := range scenes {
		s := &scenes[i]
		if e.cycles != 0 && s.Length > 0 {
			symbols := signal.Waveform.Length(s.Length) / signal.Waveform.Length(1) // for OFDM, its own symbols
			s.MaxCFO = e.cycles / float64(symbols)
		}
		if err := s.Validate(); err != nil {
			return nil, err
		}
	}
	return scenes, nil
}
