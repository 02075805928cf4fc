package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
)

type evalFlags struct {
	preset, solvers, folder, truth, measured, kernel string
	format, xAxis                                    string
	swept                                            sweptValues
	lengths, devices, antennas, active               []int
	snr                                              []settings.Range
	pilots                                           pilotFlags
	rule                                             ruleFlags
	refine, blind, isPaperModel                      bool
	payload                                          trialPayloadFlags
	air                                              airFlags
	cycles, sampleRate, activity                     float64
	seed                                             int
	run                                              evaluate.MonteCarlo
}

func evalCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "eval [flags] [RESULTS...]", Short: "Run Monte Carlo trials, or score result files against the truth",
		Long: "Runs seeded trials through the same code as run. Unless a rule or --activity is given, the detector is told K.\n" +
			"Any numeric flag takes a list, such as 1e-4,1e-3 or 0..400/100, and every combination is run.\n" +
			"With --truth it scores RESULTS instead: those of run, as JSON lines or a .csv, or another detector's in the truth's form.",
		Example: `  sdr-jadce eval --antennas 20..80/20 --solver sca,fast,mp,sca+refine -o curves
  sdr-jadce eval --activity 2% --sample-rate 100k --max-cfo 0..1500/500 --format svg,pdf -o offsets
  sdr-jadce eval --sps 4 --delay 0..2 --cheap --neighbour 15 --snr 0..20 --active 6 --false-alarm 1e-3
  sdr-jadce eval --preset paper --trials 2000 -o paper
  sdr-jadce eval --preset air -o air
  sdr-jadce eval --preset prach -o prach
  sdr-jadce eval --preset payload -o gain
  sdr-jadce eval --truth sim/truth.jsonl --devices 300 ours.jsonl mine.csv -o score`,
	}
	e, f := &evalFlags{}, flagsOf(cmd)
	f.Word(&e.preset, "preset", "", presetHelp())
	f.List(&e.lengths, "length", "30", "pilot lengths L, such as 20,30,50")
	f.List(&e.devices, "devices", "300", "numbers of devices N")
	f.List(&e.antennas, "antennas", "40", "numbers of antennas M, such as 20..80/10")
	f.List(&e.active, "active", "20", "numbers of active devices K")
	f.Real(&e.activity, "activity", "", activityHelp)
	f.Ranges(&e.snr, "snr", "-15..0", snrHelp+"; several with commas")
	f.Word(&e.solvers, "solver", "sca", "solvers, with commas; a name may end in +refine")
	f.Switch(&e.refine, "refine", "add the Bayesian pass to every solver")
	addPaperModelFlag(f, &e.isPaperModel)
	e.rule.add(f)
	f.Lookup("false-alarm").DefValue = ""
	f.Switch(&e.blind, "blind", "withhold the noise power")
	f.Real(&e.cycles, "max-cycles", "", "largest frequency offset of a device, in cycles over its pilot")
	e.air.add(f)
	e.payload.add(f)
	f.Hertz(&e.sampleRate, "sample-rate", "", sampleRateHelp)
	e.pilots.add(f)
	e.pilots.waveform = &e.air.waveform
	f.File(&e.measured, "measured-channels", "", measuredHelp)
	f.Whole(&e.run.Trials, "trials", "200", "trials for each point")
	f.Whole(&e.seed, "seed", "1", "seed of the trials")
	addWorkersFlag(f, &e.run.Workers)
	addKernelFlag(f, &e.kernel)
	f.File(&e.folder, "output", "", "write the numbers and the figures to this folder")
	f.Word(&e.format, "format", "png", "the figures' format: png, svg or pdf; several with commas")
	f.Word(&e.xAxis, "x-axis", "", "the flag to draw against (default: the one with the most values)")
	f.File(&e.truth, "truth", "", "score RESULTS against this file, from simulate or a schedule of frames and ids")
	e.swept = acceptLists(f)
	return define(cmd, func(ctx context.Context, j *job) error {
		if j.gate.Open(); (e.truth == "") != (len(j.args) == 0) {
			return refusal.Errorf("scoring needs both --truth FILE and a result file")
		}
		if err := e.checkOutput(j); err != nil {
			return err
		}
		if e.truth != "" {
			return e.score(ctx, j)
		}
		return e.trials(ctx, j)
	})
}
