package main

import (
	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
)

type ruleFlags struct {
	topK                  int
	threshold, falseAlarm float64
}

func (r *ruleFlags) add(f settings.Flags) {
	f.Real(&r.falseAlarm, "false-alarm", "1e-3", "probability of reporting a silent device, per frame")
	f.Whole(&r.topK, "top-k", "", "report this many devices instead")
	f.Real(&r.threshold, "threshold", "", "report the devices with at least this power instead; 0 lists all")
}

func (r *ruleFlags) rule(j *job) detect.Rule {
	switch {
	case j.flags.Changed("top-k"):
		return detect.TopK(r.topK)
	case j.flags.Changed("threshold"):
		return detect.Threshold(r.threshold)
	}
	return detect.FalseAlarm(r.falseAlarm)
}

func addSolverFlags(f settings.Flags, c *detect.Config) {
	f.Word(&c.Solver, "solver", "sca", "sca (the paper's CL-SCA), fast, cwo, em or mp")
	f.Switch(&c.Refine, "refine", "add a Bayesian pass, which gives each device a probability")
	addPaperModelFlag(f, &c.PaperModel)
	f.Whole(&c.MaxIterations, "max-iterations", "", "cut the solver short after this many iterations")
	f.Time(&c.TimeBudget, "time-budget", "", "cut the solver short after this time for a frame, such as 500us")
	addKernelFlag(f, &c.Kernel)
}

func addPaperModelFlag(f settings.Flags, isSet *bool) {
	f.Switch(isSet, "paper-model", "make no allowance for a strong device's distortion, or for bursts of interference")
}

func addPilotOnlyFlag(f settings.Flags, isPilotOnly *bool) {
	f.Switch(isPilotOnly, "pilot-only", "do not use the payload as evidence: for devices that may send a pilot and no payload")
}

func addKernelFlag(f settings.Flags, name *string) {
	f.Word(name, "kernel", "", "force a vector path: avx512, avx2, neon or portable (also SDR_JADCE_KERNEL)")
}

func addWorkersFlag(f settings.Flags, workers *int) {
	f.Whole(workers, "workers", "", "size of the pool (default: one for each core)")
}
