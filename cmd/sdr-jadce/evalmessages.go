package main

import (
	"cmp"
	"errors"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// messageDefaults lead from a quiet cell to one with three times as many senders as antennas.
var messageDefaults = map[string]string{"antennas": "16", "active": "4..48/4", "snr": "0..15", "code": "conv"}

// planMessages sets our receiver beside two that do not cancel what they decode.
func (e *evalFlags) planMessages(j *job) (s study, err error) {
	if err := cmp.Or(e.refuseGiven(j, []string{"activity"}), j.refuseZero("payload")); err != nil {
		return s, err
	}
	for name, value := range messageDefaults {
		if name == "antennas" && e.measured != "" { // the file tells
			continue
		}
		if err := j.suggest(name, value); err != nil {
			return s, err
		}
	}
	solvers := e.solverNames(j, "fast")
	if len(solvers) != 1 || e.payload.code == "" {
		return s, errors.New("preset messages takes one solver, and a code")
	}
	ours, err := e.sweep(j, solvers, func(scene.Scene) []detect.Rule { return []detect.Rule{e.rule.rule(j)} })
	return study{evaluate.BesideSimplerReceivers(ours), evaluate.MessageFigures}, err
}
