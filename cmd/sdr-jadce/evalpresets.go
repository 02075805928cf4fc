package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
)

// preset is a study that has a name. plan is called once for each combination of the flags that were given lists.
type preset struct {
	name, help string
	plan       func(*evalFlags, *job) (study, error)
}

var presets = []preset{
	{"paper", "redraws Figures 1 to 3", (*evalFlags).planPaper},
	{"roc", "draws misses against false alarms", (*evalFlags).planROC},
	{"air", "draws both against the SNR, beside the paper's detector", (*evalFlags).planAir},
	{"payload", "draws what a payload gains over the paper's curves", (*evalFlags).planGain},
	{prachPreset, "draws the detection rate of PRACH with 3GPP's marks", nil},
	{"messages", "draws messages per frame against the load, beside simpler receivers", (*evalFlags).planMessages},
}

var (
	rocRates = []float64{1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1}
	// airDefaults is a testbed's cell, in which the devices' powers span 20 dB.
	airDefaults = map[string]string{"antennas": "16", "active": "6", "snr": "-20..0,-15..5,-10..10,-5..15,0..20,5..25,10..30,15..35"}
)

func presetHelp() string {
	var lines []string
	for _, p := range presets {
		lines = append(lines, p.name+" "+p.help)
	}
	return strings.Join(lines, "; ")
}

func (e *evalFlags) planPreset(j *job) (study, error) {
	if e.preset == "" {
		return e.planSweep(j)
	}
	var names []string
	for _, p := range presets {
		if p.name == e.preset {
			return p.plan(e, j)
		}
		names = append(names, p.name)
	}
	return study{}, fmt.Errorf("preset %q: choose from %s", e.preset, strings.Join(names, ", "))
}

// refuseGiven names the first of the flags that was given, although the preset sets it.
func (e *evalFlags) refuseGiven(j *job, flags ...[]string) error {
	for _, name := range slices.Concat(flags...) {
		if j.flags.Changed(name) {
			return fmt.Errorf("preset %s sets %s itself", e.preset, name)
		}
	}
	return nil
}

func (e *evalFlags) planPaper(j *job) (study, error) {
	points := evaluate.PaperPoints(e.solverNames(j, "sca,cwo,em,mp,fast,sca+refine"))
	return study{points, evaluate.PaperFigures}, e.refuseGiven(j, ruleFlagNames, cellFlagNames, e.air.names, payloadFlagNames)
}

func (e *evalFlags) planROC(j *job) (study, error) {
	var rules []detect.Rule
	for _, rate := range rocRates {
		rules = append(rules, detect.FalseAlarm(rate))
	}
	points, err := e.sweep(j, e.solverNames(j, "sca,fast,mp"), func(scene.Scene) []detect.Rule { return rules })
	return study{points, evaluate.ROCFigures}, cmp.Or(e.refuseGiven(j, ruleFlagNames), err)
}

// planGain sets the receiver that hears a payload beside the paper's curves.
func (e *evalFlags) planGain(j *job) (study, error) {
	if err := cmp.Or(e.refuseGiven(j, ruleFlagNames, cellFlagNames, e.air.names), j.refuseZero("payload"), j.suggest("payload", "100")); err != nil {
		return study{}, err
	}
	payload, err := e.payload.payload(j)
	return study{points: evaluate.GainPoints(e.solverNames(j, "sca"), payload), figures: evaluate.GainFigures}, err
}

// planAir sets our detector beside the paper's, on the signal that the flags describe or else on three usual ones.
func (e *evalFlags) planAir(j *job) (s study, err error) {
	if err := e.refuseGiven(j, []string{"top-k", "threshold", "paper-model"}, payloadFlagNames); err != nil {
		return s, err
	}
	for name, value := range airDefaults {
		if name == "antennas" && e.measured != "" { // the file tells
			continue
		}
		if err := j.suggest(name, value); err != nil {
			return s, err
		}
	}
	ours, err := e.sweep(j, e.solverNames(j, "sca"), func(scene.Scene) []detect.Rule { return []detect.Rule{e.rule.rule(j)} })
	if err != nil || len(ours) == 0 {
		return s, err
	}
	conditions := evaluate.AirConditions()
	if first := ours[0]; first.Signal != nil || first.Scene.MaxDelay > 0 || first.Scene.MaxCFO > 0 {
		conditions = []evaluate.Condition{{Title: "as given", Signal: cmp.Or(first.Signal, &simulate.Config{})}}
	}
	s.points = evaluate.BesideThePaper(ours, conditions)
	s.figures = func(points []evaluate.Point) evaluate.Figures {
		return evaluate.AirFigures(points, e.rule.falseAlarm)
	}
	return s, nil
}
