package inspect_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

// seldom has a sender in about a twentieth of the frames.
var seldom = scene.Scene{Devices: 60, Activity: 0.05 / 60, MinSNR: 10, MaxSNR: 20}

func TestSparseFramesAndTheirPayloadAreFound(t *testing.T) {
	for name, c := range map[string]simulate.Config{
		"plain":         {Guard: 53, Payload: 31},
		"pulses":        {Waveform: pulses, Guard: 82, Payload: 17, Air: simulate.Air{LatestDelay: 1}},
		"at once":       {Waveform: pulses, Guard: 90, Payload: 40, PayloadStart: 4 * length},
		"ofdm":          {Waveform: ofdm, Guard: 71, Payload: 72, PayloadStart: 120, Air: simulate.Air{LatestDelay: 4}},
		"none":          {Waveform: pulses, Guard: 150},
		"with a beacon": {Guard: 60, Payload: 20, Beacon: simulate.Beacon(waveform.Waveform{}, 40), BeaconDB: 15},
	} {
		t.Run(name, func(t *testing.T) {
			c.Scene, c.Frames, c.Lead = seldom, 300, 33
			recorded := record(t, c)
			survey, f := recorded.find(t)
			if early := c.Lead + recorded.Layout.Pilot - f.Offset; early < 0 || early > 1 || len(survey.Doubts(f)) > 0 {
				t.Errorf("the offset is %d early; %q", early, survey.Doubts(f))
			}
			start := recorded.Layout.Payload - recorded.Layout.Pilot
			if f.PayloadSymbols != c.Payload || c.Payload > 0 && f.PayloadStart != start || f.QuietLength == 0 {
				t.Errorf("the payload is %s, and not %d:%d; the silence is %s", f.PayloadWindow(), start, c.Payload, f.NoiseWindow())
			}
		})
	}
}

func TestTooFewPilotsLeaveThePeriodInDoubt(t *testing.T) {
	whole := record(t, simulate.Config{Period: 100, Frames: 40})
	silent := record(t, simulate.Config{Scene: scene.Scene{Devices: 60}, Period: 100, Frames: 40})
	for _, busy := range []int{2, 8, 20, 29} {
		copy(silent.samples[busy*100*antennas:][:100*antennas], whole.samples[busy*100*antennas:])
	}
	if survey, f := silent.search(t, whole.Pilots); !strings.Contains(fmt.Sprint(survey.Doubts(f)), "only 4 pilots") || f.Period != 300 {
		t.Errorf("%+v: %q", f, survey.Doubts(f))
	}
}

func TestALoopedFileKeepsItsPeriod(t *testing.T) {
	recorded := record(t, simulate.Config{Period: 100, Frames: 6})
	for i := range recorded.samples[:100*antennas] { // so that every steepest edge is in the first frame
		recorded.samples[i] *= complex(1+9*float32(min(max(length-i/antennas, 0), 1)), 0)
	}
	recorded.samples = slices.Repeat(recorded.samples, 100)
	recorded.find(t)
}

func TestOffsetsAreCoveredAsFarAsARunAllows(t *testing.T) {
	for cycles, isAtLimit := range map[float64]bool{2.7: false, 11: true} {
		c := simulate.Config{Scene: scene.Scene{Devices: 60, Active: 2, MinSNR: 10, MaxSNR: 20, MaxCFO: cycles / length}, Guard: 40, Frames: 40}
		survey, f := record(t, c).find(t)
		isCovered := f.MaxCFO*length >= cycles && f.MaxCFO*length < 1.3*cycles
		if isCovered == isAtLimit || strings.Contains(fmt.Sprint(survey.Doubts(f)), "the most that run allows") != isAtLimit {
			t.Errorf("%v cycles: %v are covered; %q", cycles, f.MaxCFO*length, survey.Doubts(f))
		}
	}
}

// On subcarriers, a Zadoff-Chu pilot that comes a few samples late is another device's.
func TestPilotsThatAreShiftsOfEachOtherKeepTheirOffsetOrAreCalledAmbiguous(t *testing.T) {
	c := simulate.Config{Waveform: ofdm, Lead: 37, Guard: 50, Frames: 12, Pilots: kit.Must(scene.Pilots("zadoff-chu", length, 280, nil))}
	c.Scene = scene.Scene{Devices: 280, Active: 2, MinSNR: 10, MaxSNR: 20}
	if survey, f := record(t, c).find(t); f.Offset != 37 || f.MaxDelay != 0 || f.MaxCFO*48 > 0.2 || len(survey.Doubts(f)) > 0 {
		t.Errorf("offset %d, %+v, %q", f.Offset, f.Spread, survey.Doubts(f))
	}
	c.LatestDelay = 6
	if survey, f := record(t, c).find(t); !strings.Contains(fmt.Sprint(survey.Doubts(f)), "ambiguous") {
		t.Errorf("%+v, %q", f.Spread, survey.Doubts(f))
	}
}

func TestATrialPassesOnlyTheRightRun(t *testing.T) {
	recorded := record(t, simulate.Config{Lead: 9, Period: 70})
	survey, f := recorded.find(t)
	for offset, isRight := range map[int64]bool{9: true, 10: false, 45: false} {
		c := pipeline.Config{Frame: frame.Config{Period: 70, Offset: offset}, Detect: detect.Config{Pilots: recorded.Pilots, Solver: "fast"}}
		if trial := kit.Must(survey.Try(t.Context(), f, c)); trial.IsPassed() != isRight || isRight && trial.Frames != 30 {
			t.Errorf("offset %d: %v", offset, trial)
		}
	}
}

func TestADriftShowsInSparseFrames(t *testing.T) {
	c := simulate.Config{Scene: seldom, Waveform: pulses, Period: 300, Frames: 400, Impairments: simulate.Impairments{ClockPPM: -60}}
	survey, f := record(t, c).find(t)
	var ppm float64
	_, err := fmt.Sscanf(strings.Join(survey.Doubts(f), ""), "the sample clock drifts by about %f ppm", &ppm)
	if err != nil || math.Abs(ppm+60) > 10 {
		t.Error(survey.Doubts(f))
	}
}

func TestACyclicPrefixIsNotTakenForAntennas(t *testing.T) {
	recorded := record(t, simulate.Config{Waveform: ofdm, Frames: 400})
	for i := range len(recorded.samples) / antennas {
		recorded.samples[i] = recorded.samples[i*antennas]
	}
	recorded.samples = recorded.samples[:len(recorded.samples)/antennas]
	if said := recorded.surveyAs(t, "fc32", "fc32", 1).Doubts(nil); len(said) > 0 {
		t.Error(said)
	}
}
