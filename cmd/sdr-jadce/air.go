package main

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
)

const sampleRateHelp = "samples per second, which flags in hertz or seconds and --profile need"

// airFlags say how a simulated signal differs from the paper's model. simulate, eval and bench share them.
type airFlags struct {
	// names lists the flags, but for max-cfo and max-delay, which the paper's blocks can show too.
	names    []string
	waveform waveformFlags
	maxCFO   float64
	// Delays stay text until the waveform and the sample rate are known.
	maxDelay, delay, echoes, timingError string
	profile, delaySpread                 string

	isCheap                            bool
	imageDB, backoffDB, phaseNoise     float64
	toneDB, neighbourDB, pilotBurstsDB float64
	toneHertz, dcDB                    float64
	interference                       simulate.Interference
	array                              simulate.Impairments
}

func (a *airFlags) add(all settings.Flags) {
	all.Hertz(&a.maxCFO, "max-cfo", "", "largest frequency offset of a device, in Hz")
	all.Text(&a.maxDelay, "max-delay", "", "largest delay of a device; a whole number of symbols gives whole delays only")

	f := settings.Flags{FlagSet: pflag.NewFlagSet("air", pflag.ContinueOnError)}
	a.waveform.add(f)
	f.Text(&a.delay, "delay", "", "range of the devices' delays, such as 0..2 or 0..3us: in symbols, or for OFDM in samples")
	f.Text(&a.echoes, "echoes", "", "mean further delay of seven echoes, in the units of --delay")
	f.Word(&a.profile, "profile", "", "3GPP delay profile: "+simulate.ProfileNames())
	f.Text(&a.delaySpread, "delay-spread", "", "RMS delay spread of a tdl profile (default 100ns)")

	f.Switch(&a.isCheap, "cheap", "short for --iq-image -25 --backoff 5 --phase-noise 2 --timing-error 0.1")
	f.Decibels(&a.imageDB, "iq-image", "", "level of a transmitter's mirror image, in dB over its signal")
	f.Decibels(&a.backoffDB, "backoff", "", "dB by which a transmitter's mean power is under its amplifier's saturation")
	f.Real(&a.phaseNoise, "phase-noise", "", "RMS drift of a transmitter's phase over a pilot, in degrees")
	f.Text(&a.timingError, "timing-error", "", "how early or late a transmitter may be, unknown to the receiver")

	f.Decibels(&a.toneDB, "tone", "", "level of an interfering carrier, in dB over the noise")
	f.Hertz(&a.toneHertz, "tone-frequency", "", "its frequency in Hz (default: within the signal's band)")
	f.Decibels(&a.neighbourDB, "neighbour", "", "level of a wideband interferer, in dB over the noise")
	f.Whole(&a.interference.MoveEvery, "move-every", "", "frames after which the tone and the neighbour come from new places")
	f.Whole(&a.interference.PauseEvery, "pause-every", "", "frames for which they are silent, and then on, in turns")
	f.Decibels(&a.pilotBurstsDB, "pilot-bursts", "", "level of wideband bursts over every second pilot, in dB over the noise")
	f.Real(&a.interference.Impulses, "impulses", "", "share of the instants that have 30 dB more noise")

	f.Decibels(&a.dcDB, "dc", "", "each antenna's DC offset, in dB over its noise")
	f.Decibels(&a.array.GainSpreadDB, "gain-spread", "", "antenna gains lie within ± this many dB")
	f.List(&a.array.Dead, "dead", "", "antennas that deliver zeros")
	f.List(&a.array.Stuck, "stuck", "", "antennas that deliver a constant")
	f.List(&a.array.Clipping, "clipping", "", "antennas that clip")
	f.List(&a.array.Noisy, "noisy", "", "antennas with 20 dB more noise")
	f.List(&a.array.Late, "late", "", "antennas that are one sample late")
	f.List(&a.array.Mirrored, "mirrored", "", "antennas whose I and Q are swapped")
	a.names = flagNames(f.FlagSet)
	all.AddFlagSet(f.FlagSet)
}

// needsSamples reports whether the flags ask for what the paper's blocks of symbols cannot show.
func (a *airFlags) needsSamples(j *job) bool {
	_, isWhole := a.wholeDelay()
	return !isWhole || slices.ContainsFunc(a.names, j.flags.Changed)
}

// wholeDelay is --max-delay, unless that asks for delays between the symbols.
func (a *airFlags) wholeDelay() (symbols int, isWhole bool) {
	if a.maxDelay == "" {
		return 0, true
	}
	number, err := textfile.Int(a.maxDelay)
	if err != nil || !a.waveform.Spills() {
		return 0, false
	}
	return int(number), true
}

// apply fills in a Config whose SampleRate is set, or 0 if it is unknown.
func (a *airFlags) apply(j *job, c *simulate.Config) error {
	if err := a.waveform.check(j, c.SampleRate); err != nil {
		return err
	}
	c.Waveform = a.waveform.Waveform
	c.Impairments = a.array
	c.DC = math.Sqrt(level(j, "dc", a.dcDB))
	c.Interference = a.interference
	c.Tone = level(j, "tone", a.toneDB)
	c.Neighbour = level(j, "neighbour", a.neighbourDB)
	c.PilotBursts = level(j, "pilot-bursts", a.pilotBurstsDB)
	return cmp.Or(a.checkPairs(j), a.applyFrequencies(c), a.applyDelays(c), a.applyProfile(c), a.applyTransmitters(j, c))
}

// level is the power ratio of a flag in decibels, or 0 if the flag was not given.
func level(j *job, flag string, decibels float64) float64 {
	if !j.flags.Changed(flag) {
		return 0
	}
	return simulate.FromDB(decibels)
}

// checkPairs refuses a flag that would have no effect.
func (a *airFlags) checkPairs(j *job) error {
	given := j.flags.Changed
	switch {
	case given("delay") && given("max-delay"):
		return refusal.Errorf("delay and max-delay contradict each other: give one")
	case given("delay-spread") && !given("profile"):
		return refusal.Errorf("delay-spread needs profile")
	case given("tone-frequency") && !given("tone"):
		return refusal.Errorf("tone-frequency needs tone")
	case given("tone-frequency") && a.toneHertz == 0:
		return refusal.Errorf("tone-frequency 0: a tone at 0 Hz is a DC offset, which --dc makes")
	case given("tone") || given("neighbour"):
		return nil
	case given("move-every") || given("pause-every"):
		return refusal.Errorf("move-every and pause-every need tone or neighbour")
	}
	return nil
}

func (a *airFlags) applyFrequencies(c *simulate.Config) error {
	shift, errShift := perSample("shift", a.waveform.shift, c.SampleRate)
	tone, errTone := perSample("tone-frequency", a.toneHertz, c.SampleRate)
	offset, errOffset := perSample("max-cfo", a.maxCFO, c.SampleRate)
	c.Shift = shift
	c.ToneFrequency = tone
	c.MaxCFO = offset * float64(c.Waveform.Length(1))
	return cmp.Or(errShift, errTone, errOffset)
}

func (a *airFlags) applyDelays(c *simulate.Config) (err error) {
	if c.Echoes, err = simulatedDelay("echoes", a.echoes, c); err != nil {
		return err
	}
	var isWhole bool
	if c.MaxDelay, isWhole = a.wholeDelay(); !isWhole {
		c.LatestDelay, err = simulatedDelay("max-delay", a.maxDelay, c)
		return err
	}
	earliest, latest, isRange := strings.Cut(a.delay, "..")
	if !isRange {
		latest = earliest
	}
	if c.EarliestDelay, err = simulatedDelay("delay", earliest, c); err != nil {
		return err
	}
	c.LatestDelay, err = simulatedDelay("delay", latest, c)
	return err
}

func simulatedDelay(flag, text string, c *simulate.Config) (float64, error) {
	return parseDelay(flag, text, c.Waveform, c.SampleRate)
}

func (a *airFlags) applyProfile(c *simulate.Config) error {
	if a.profile == "" {
		return nil
	}
	if c.SampleRate == 0 {
		return refusal.Errorf("profile %s has its delays in seconds, and needs --sample-rate", a.profile)
	}
	spread, isTime, err := settings.ParseSeconds(a.delaySpread)
	if a.delaySpread != "" && (err != nil || !isTime || spread <= 0) {
		return refusal.Errorf("delay-spread %q: must be a time above 0, such as 300ns", a.delaySpread)
	}
	c.Taps, err = simulate.Profile(a.profile, spread, c.SampleRate)
	return refusal.Mark(err)
}

func (a *airFlags) applyTransmitters(j *job, c *simulate.Config) (err error) {
	if a.isCheap {
		c.Transmitters = simulate.Cheap()
	}
	c.Image = cmp.Or(level(j, "iq-image", a.imageDB), c.Image)
	c.Saturation = cmp.Or(level(j, "backoff", a.backoffDB), c.Saturation)
	if j.flags.Changed("phase-noise") {
		c.PhaseNoise = a.phaseNoise
	}
	if a.timingError != "" {
		c.TimingError, err = simulatedDelay("timing-error", a.timingError, c)
	}
	return err
}
