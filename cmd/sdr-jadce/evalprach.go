package main

import (
	"context"
	"fmt"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
)

// prachPreset has no plan, since its points are judged by their timing too.
const prachPreset = "prach"

// conformance runs 3GPP's conditions for PRACH.
func (e *evalFlags) conformance(ctx context.Context, j *job) error {
	others := []string{"sample-rate", "solver", "refine", "paper-model", "x-axis"}
	if err := e.refuseGiven(j, ruleFlagNames, cellFlagNames, e.air.names, payloadFlagNames, others); err != nil {
		return refusal.Mark(err)
	}
	points := evaluate.PRACHPoints()
	advance, finish := j.progress(int64(len(points)*e.run.Trials), "trials")
	e.run.Seed, e.run.Progress = uint64(e.seed), advance
	err := e.run.RunPRACH(ctx, points, detect.Config{Kernel: e.kernel})
	finish()
	if err != nil {
		return err
	}
	table, csv := evaluate.PRACHReport(points)
	_, err = fmt.Fprintf(j.stdout, "%sEach line is %d simulated occasions. This is no certification.\n", table, e.run.Trials)
	if err != nil || e.folder == "" {
		return err
	}
	return e.write(j, map[string][]byte{"results.csv": csv}, evaluate.PRACHFigures(points))
}
