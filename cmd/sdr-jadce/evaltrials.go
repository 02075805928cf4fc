package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/figure"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

const maxPoints, maxTrials = 10_000, 1_000_000

// trials runs the Monte Carlo trials that the flags describe.
func (e *evalFlags) trials(ctx context.Context, j *job) (err error) {
	if e.run.Trials < 1 || e.run.Trials > maxTrials {
		return refusal.Errorf("trials %d: must be from 1 to %d", e.run.Trials, maxTrials)
	} else if e.run.Workers, err = poolSize(j, e.run.Workers); err != nil {
		return err
	}
	points, figures, err := e.plan(j)
	if err != nil {
		return refusal.Mark(err)
	}
	// One trial of each shows a bad setting before the long run.
	for i := range points {
		points[i].Config.Kernel = e.kernel
	}
	trial := evaluate.MonteCarlo{Trials: 1, Workers: 1, Pilots: e.run.Pilots}
	if err := trial.Run(ctx, slices.Clone(points)); err != nil && ctx.Err() == nil {
		return refusal.Mark(err)
	} else if e.folder != "" {
		if err := writeFiles(e.folder, nil); err != nil {
			return err
		}
	}
	advance, finish := j.progress(int64(len(points)*e.run.Trials), "trials")
	e.run.Seed, e.run.Progress = uint64(e.seed), advance
	err = e.run.Run(ctx, points)
	if finish(); err != nil {
		return err
	}
	if _, err := fmt.Fprintf(j.stdout, "%s± is a 95 %% confidence interval over %d trials.\n%s", evaluate.Table(points), e.run.Trials, evaluate.Agreement(points)); err != nil || e.folder == "" {
		return err
	}
	files := map[string][]byte{"results.csv": []byte(evaluate.CSV(points))}
	for name, f := range figures(points) {
		if files[name], err = figure.PNG(f.Charts, f.Columns); err != nil {
			break
		}
	}
	return cmp.Or(writeFiles(e.folder, files), err)
}

func (e *evalFlags) solverNames(j *job) []string {
	list := e.solvers
	if !j.flags.Changed("solver") {
		list = cmp.Or(map[string]string{"paper": "sca,cwo,em,mp,fast,sca+refine", "roc": "sca,fast,mp"}[e.preset], list)
	}
	names := strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' })
	for i := 0; e.refine && i < len(names); i++ {
		names[i] = strings.TrimSuffix(names[i], "+refine") + "+refine"
	}
	return names
}

func (e *evalFlags) plan(j *job) (points []evaluate.Point, figures func([]evaluate.Point) map[string]evaluate.Figure, err error) {
	names, ruleFlags := e.solverNames(j), []string{"top-k", "threshold", "false-alarm"}
	rules := func(s scene.Scene) []detect.Rule { return []detect.Rule{detect.TopK(s.Active)} }
	fixed := map[string][]string{"roc": ruleFlags, "paper": append(ruleFlags, "length", "devices", "antennas", "active", "snr", "blind",
		"max-cycles", "max-delay", "pilots", "measured-channels")}[e.preset]
	switch at := slices.IndexFunc(fixed, j.flags.Changed); {
	case at >= 0:
		return nil, nil, fmt.Errorf("preset %s sets %s itself", e.preset, fixed[at])
	case e.preset == "paper":
		points, figures = evaluate.PaperPoints(names), evaluate.PaperFigures
	case e.preset == "roc":
		figures, rules = evaluate.ROCFigures, func(scene.Scene) (all []detect.Rule) {
			for _, rate := range []float64{1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1} {
				all = append(all, detect.FalseAlarm(rate))
			}
			return all
		}
	case e.preset != "":
		return nil, nil, fmt.Errorf("preset %q: choose paper or roc", e.preset)
	default:
		if figures = evaluate.SweepFigures; slices.ContainsFunc(ruleFlags, j.flags.Changed) {
			rules = func(scene.Scene) []detect.Rule { return []detect.Rule{e.rule.rule(j)} }
		}
	}
	var scenes []scene.Scene
	if e.preset != "paper" {
		scenes, err = e.scenes(j)
	}
	for _, s := range scenes {
		for _, name := range names {
			for _, rule := range rules(s) {
				points = append(points, evaluate.Variant(s, name, rule))
				points[len(points)-1].Blind = e.blind
			}
		}
	}
	if err == nil && len(points) == 0 {
		err = fmt.Errorf("a list of sizes or solvers is empty")
	}
	return points, figures, err
}

func (e *evalFlags) scenes(j *job) ([]scene.Scene, error) {
	measured, err := readMeasured(e.measured)
	if err == nil && e.pilots.path != "" {
		if j.flags.Changed("length") || j.flags.Changed("devices") {
			return nil, fmt.Errorf("pilots contradicts length and devices")
		} else if e.run.Pilots, err = e.pilots.read(j); err == nil {
			length, devices := e.run.Pilots.Dims()
			e.lengths, e.devices = []int{length}, []int{devices}
		}
	}
	if err != nil {
		return nil, err
	} else if measured != nil && !j.flags.Changed("antennas") {
		_, e.antennas[0] = measured.Dims()
	}
	var scenes []scene.Scene
	for _, snr := range e.snr {
		scenes = append(scenes, scene.Scene{MinSNR: snr.Low, MaxSNR: snr.High, Measured: measured, MaxDelay: e.maxDelay})
	}
	for _, size := range []struct {
		values []int
		set    func(*scene.Scene, int)
	}{
		{e.lengths, func(s *scene.Scene, n int) { s.Length, s.MaxCFO = n, e.cycles/float64(n) }},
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
	for _, s := range scenes {
		err = cmp.Or(err, s.Validate())
	}
	return scenes, err
}
