package main

import (
	"fmt"
	"os"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
)

// score compares a result file with the truth.
func (e *evalFlags) score(j *job) error {
	devices := 0
	if e.pilots.path != "" {
		pilots, err := e.pilots.read(j)
		if err != nil {
			return err
		}
		_, devices = pilots.Dims()
	} else if j.flags.Changed("devices") && len(e.devices) == 1 {
		devices = e.devices[0]
	}
	file, err := os.Open(e.truth)
	if err != nil {
		return err
	}
	defer file.Close()
	truth, err := evaluate.ReadTruth(file)
	if err != nil {
		return fmt.Errorf("%s: %w", e.truth, err)
	}
	results := os.Stdin
	if j.args[0] != "-" {
		if results, err = os.Open(j.args[0]); err != nil {
			return err
		}
		defer results.Close()
	}
	s, err := truth.Score(results, devices)
	if err != nil {
		return fmt.Errorf("%s: %w", j.args[0], err)
	} else if s.Ghosts.Count == 0 {
		return fmt.Errorf("%s has no ok frame that %s lists", j.args[0], e.truth)
	}
	orHint := func(figure evaluate.Mean, needs string) string {
		if figure.Count == 0 {
			return "unknown without " + needs
		}
		return figure.String()
	}
	_, err = fmt.Fprintf(j.stdout, `frames scored      %.0f (%d not ok, %d absent from the truth, %d of the truth without an ok result)
missed detections  %v
false alarms       %v per frame; per silent device %s
NMSE               %s
± is a 95 %% confidence interval.
`, s.Ghosts.Count, s.NotOK, s.Unknown, s.Unreported, s.Missed, s.Ghosts, orHint(s.FalseAlarms, "--devices or --pilots"), orHint(s.NMSE, "channels in both files"))
	return err
}
