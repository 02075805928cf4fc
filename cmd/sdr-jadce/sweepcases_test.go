package main

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// sweptFlag is a row of the table from which the sweep draws its cases.
type sweptFlag struct {
	command, name string
	chance        float64
	// needs lists earlier flags that must be given: "a b" is both, "a|b" either, and "!a" its absence.
	needs string
	// value is nil for a switch.
	value func(*sweepCase) string
}

// sweptFlags are drawn in this order. run reads the framing flags of simulate from the config that simulate writes.
var sweptFlags = []sweptFlag{
	{"simulate", "seed", 1, "", func(c *sweepCase) string { return strconv.Itoa(1 + c.rng.IntN(1e6)) }},
	{"simulate", "frames", 1, "", oneOf("9 10 13")},
	{"simulate", "antennas", 1, "", oneOf("1 2 3 4 5 6 7 8 9 10 13 16 17 33 42")},
	{"simulate", "length", 1, "", oneOf("5 7 8 11 13 16 17 23 30 33")},
	{"simulate", "devices", 1, "", oneOf("1 3 9 17 20 31 65 100 129")},
	{"simulate", "kind", 0.4, "", pilotKind},
	{"simulate", "active", 0.9, "", atMost("devices", "0 1 1 2 2 3 3 4 6 9 20")},
	{"simulate", "measured-channels", 0.05, "", madeBy("pilots --kind gaussian --length 21 --devices 42 -o", "channels.npy")},

	{"simulate", "format", 0.4, "", oneOf("ci8 ci8 ci8 cu8 ci16_le ci16_le ci16_be ci32_le cf32_be cf64_le")},
	{"simulate", "noise-power", 1, "", noisePower},
	{"simulate", "snr", 1, "", signalLevel},
	{"simulate", "sample-rate", 0.3, "", oneOf("48000 250000")},

	{"simulate", "sps", 0.3, "", oneOf("2 3 4")},
	{"simulate", "rolloff", 0.5, "sps", oneOf("0.2 0.5 1")},
	{"simulate", "fft", 0.35, "!sps", oneOf("16 20 32")},
	{"simulate", "cp", 1, "fft", oneOf("5 8")},
	{"simulate", "subcarriers", 1, "fft", oneOf("-4..-1,1..4 -3..3 1..5 -7..-1,1..6")},
	{"simulate", "shift", 0.2, "sps|fft", oneOf("-3000 1700")},

	{"simulate", "max-cfo", 0.2, "", oneOf("20 150")},
	{"simulate", "max-delay", 0.12, "", oneOf("1 2 1.5")},
	{"simulate", "delay", 0.12, "!max-delay", oneOf("0..0.7 0.5..2")},
	{"simulate", "echoes", 0.06, "", oneOf("0.1 0.2")},
	{"simulate", "profile", 0.05, "!echoes", oneOf("tdl-a tdl-d")},
	{"simulate", "delay-spread", 0.7, "profile", oneOf("500ns 1us")},

	{"simulate", "modulation", 0.3, "", oneOf("bpsk qpsk 16qam")},
	{"simulate", "message", 1, "modulation", oneOf("x")},
	{"simulate", "payload-window", 0.3, "modulation", aWindowAfterThePilot},
	{"simulate", "payload", 1, "modulation !payload-window", oneOf("41 64 75")},
	{"simulate", "payload", 0.6, "!modulation", oneOf("0 0 7")},
	{"simulate", "beacon", 0.12, "", oneOf("31 63")},
	{"simulate", "beacon-snr", 0.5, "beacon", oneOf("0 20")},
	{"simulate", "period", 0.1, "!beacon !modulation !payload", aPeriodThatFits},
	{"simulate", "guard", 0.7, "!period", oneOf("0 0 0 19 75 201")},
	{"simulate", "lead", 0.2, "", oneOf("1 37")},

	{"simulate", "cheap", 0.15, "", nil},
	{"simulate", "iq-image", 0.05, "", oneOf("-30 -15")},
	{"simulate", "backoff", 0.05, "", oneOf("1 6")},
	{"simulate", "phase-noise", 0.05, "", oneOf("1 8")},
	{"simulate", "timing-error", 0.05, "", oneOf("0.05 0.3")},
	{"simulate", "tone", 0.15, "", oneOf("5 15 30")},
	{"simulate", "tone-frequency", 0.3, "tone", oneOf("-5000 1234")},
	{"simulate", "neighbour", 0.1, "", oneOf("5 25")},
	{"simulate", "move-every", 0.3, "tone|neighbour", oneOf("1 4")},
	{"simulate", "pause-every", 0.3, "tone|neighbour", oneOf("1 3")},
	{"simulate", "pilot-bursts", 0.05, "", oneOf("10 25")},
	{"simulate", "impulses", 0.05, "", oneOf("0.002 0.03")},
	{"simulate", "bursts", 0.05, "", oneOf("0.3")},

	{"simulate", "dc", 0.15, "", oneOf("0 20")},
	{"simulate", "gain-spread", 0.15, "", oneOf("3 10")},
	{"simulate", "noise-drift", 0.05, "", oneOf("-40 40")},
	{"simulate", "dead", 0.06, "", anAntenna},
	{"simulate", "stuck", 0.04, "", anAntenna},
	{"simulate", "clipping", 0.04, "", anAntenna},
	{"simulate", "noisy", 0.04, "", anAntenna},
	{"simulate", "late", 0.04, "", anAntenna},
	{"simulate", "mirrored", 0.04, "", anAntenna},
	{"simulate", "clock-ppm", 0.06, "", oneOf("-30 100")},
	{"simulate", "gaps", 0.06, "", oneOf("0.2")},
	{"simulate", "slips", 0.04, "", oneOf("0.2")},

	{"run", "channels", 1, "", nil},
	{"run", "symbols", 0.7, "modulation", nil},
	{"run", "pilot-only", 0.25, "modulation", nil},
	{"run", "noise-power", 0.2, "", func(c *sweepCase) string { return c.simulate["noise-power"] }},
	{"run", "solver", 0.8, "", oneOf("fast fast fast fast sca mp cwo em")},
	{"run", "top-k", 0.2, "", atMost("devices", "1 3 8")},
	{"run", "threshold", 0.15, "!top-k", func(c *sweepCase) string { return fmt.Sprint(c.number("noise-power") * float64(c.rng.IntN(3))) }},
	{"run", "false-alarm", 0.3, "!top-k !threshold", oneOf("1e-6 0.01 0.1")},
	{"run", "refine", 0.2, "", nil},
	{"run", "device-table", 0.3, "refine", fileOf("devices.csv", "id,name,activity\n0,first,0.4\n")},
	{"run", "paper-model", 0.1, "", nil},
	{"run", "max-iterations", 0.08, "", oneOf("1 4")},
	{"run", "frames", 0.1, "", oneOf("8")},
	{"run", "conjugate", 0.02, "", nil},
	{"run", "cell", 0.05, "", oneOf("lab")},
	{"simulate", "activity", 1, "!active", oneOf("0.02 0.05")},
	{"simulate", "code", 0.6, "modulation", aCodeThatFits},
	{"simulate", "track", 0.15, "!beacon", nil},
}

// unsweptFlags gives the reason for each flag that has no row.
var unsweptFlags = map[string]map[string]string{
	"simulate": {
		"every case gives it":              "output",
		"they only read the same matrix":   "pilots transpose-pilots",
		"TestPRACHSweep draws them":        "prach*",
		"it only gives other flags":        "config",
		"they change the log, not results": "log-format log-level",
	},
	"run": {
		"every case gives or varies them":         "config workers kernel",
		"simulate writes them to the config":      "pilots prach* offset sync noise-window",
		"they only read the same matrix":          "transpose-pilots",
		"they describe inputs other than SigMF":   "antennas format layout sample-rate",
		"they need a checksum or a clock":         "skip-checksum use-datetime pin-clock",
		"they make results depend on the time":    "max-wait realtime loop time-budget max-latency",
		"they choose where the same results go":   "output annotations http pprof nats device-subjects wait-for-subscriber",
		"they choose where blocks are solved":     "distribute in-flight",
		"they set up NATS, which has other tests": "nats-* durable retain-bytes retain-for replicas",
		"they change the log, not results":        "log-format log-level",
	},
}

// flagValues are the flags of a command. A switch has an empty value.
type flagValues map[string]string

func (f flagValues) String() string {
	var words []string
	for _, name := range slices.Sorted(maps.Keys(f)) {
		words = append(words, strings.TrimSpace("--"+name+" "+f[name]))
	}
	return strings.Join(words, " ")
}

func (f flagValues) with(name, value string) flagValues {
	changed := maps.Clone(f)
	changed[name] = value
	return changed
}

// sweepCase is a simulation, and a run on it. Its files lie in caseFolder.
type sweepCase struct {
	rng           *rand.Rand
	simulate, run flagValues
	setup         []string          // commands that come first
	files         map[string]string // and the text files that must be there
}

const caseFolder = "case/"

func drawCase(seed uint64, index int) *sweepCase {
	c := &sweepCase{rng: rand.New(rand.NewPCG(seed, uint64(index))), simulate: flagValues{}, run: flagValues{}, files: map[string]string{}}
	for _, row := range sweptFlags {
		if c.rng.Float64() >= row.chance || !c.meets(row.needs) {
			continue
		}
		flags := c.flagsOf(row.command)
		flags[row.name] = ""
		if row.value != nil {
			flags[row.name] = row.value(c)
		}
	}
	return c
}

func (c *sweepCase) flagsOf(command string) flagValues {
	return map[string]flagValues{"simulate": c.simulate, "run": c.run}[command]
}

func (c *sweepCase) has(name string) bool {
	_, isSimulated := c.simulate[name]
	_, isRun := c.run[name]
	return isSimulated || isRun
}

func (c *sweepCase) meets(needs string) bool {
	for need := range strings.FieldsSeq(needs) {
		names, isBarred := strings.CutPrefix(need, "!")
		if slices.ContainsFunc(strings.Split(names, "|"), c.has) == isBarred {
			return false
		}
	}
	return true
}

// number is a flag of simulate, or 0.
func (c *sweepCase) number(name string) float64 {
	number, _ := strconv.ParseFloat(c.simulate[name], 64)
	return number
}

func (c *sweepCase) hasIntegers() bool {
	return c.has("format") && !strings.HasPrefix(c.simulate["format"], "cf")
}

func oneOf(values string) func(*sweepCase) string {
	choices := strings.Fields(values)
	return func(c *sweepCase) string { return choices[c.rng.IntN(len(choices))] }
}

func atMost(limit, values string) func(*sweepCase) string {
	return func(c *sweepCase) string {
		value, _ := strconv.ParseFloat(oneOf(values)(c), 64)
		return fmt.Sprint(min(value, c.number(limit)))
	}
}

// aCodeThatFits is conv where the payload has the 108 bits that the code needs for one byte.
func aCodeThatFits(c *sweepCase) string {
	if scheme := c.simulate["modulation"]; scheme == "16qam" || scheme == "qpsk" && c.number("payload") >= 54 {
		return "conv"
	}
	return "none"
}

func anAntenna(c *sweepCase) string { return strconv.Itoa(c.rng.IntN(int(c.number("antennas")))) }

func madeBy(command, name string) func(*sweepCase) string {
	return func(c *sweepCase) string {
		c.setup = append(c.setup, command+" "+caseFolder+name)
		return caseFolder + name
	}
}

func fileOf(name, text string) func(*sweepCase) string {
	return func(c *sweepCase) string {
		c.files[name] = text
		return caseFolder + name
	}
}

// room is enough samples for so many symbols, with their delays and the tails of their pulses.
func (c *sweepCase) room(symbols float64) float64 {
	const tails, fewestSubcarriers = 40, 5
	if c.has("fft") {
		return float64(int(symbols)/fewestSubcarriers+2) * (c.number("fft") + c.number("cp"))
	}
	return (symbols + tails) * max(c.number("sps"), 1)
}

func aWindowAfterThePilot(c *sweepCase) string { return fmt.Sprint(c.room(c.number("length")), ":45") }

// aPeriodThatFits holds the pilot and simulate's default payload.
func aPeriodThatFits(c *sweepCase) string { return fmt.Sprint(c.room(c.number("length")) + c.room(36)) }

func pilotKind(c *sweepCase) string {
	if c.number("devices") <= 20 { // there are no more Zadoff-Chu pilots of length 5
		return oneOf("gaussian zadoff-chu")(c)
	}
	return "gaussian"
}

// noNoise rounds to zero in 8 and 16 bits. One step of 8 bits has a power of 6e-5.
const noNoise = "1e-12"

func noisePower(c *sweepCase) string {
	switch {
	case strings.HasSuffix(c.simulate["format"], "8"):
		return oneOf("2e-4 2e-4 2e-5 6e-6 3e-6 " + noNoise)(c)
	case c.hasIntegers():
		return oneOf("2e-4 1e-6 1e-10 " + noNoise)(c)
	}
	return oneOf("2e-4 2e-4 1 37 5e6 3e-9 " + noNoise)(c)
}

func signalLevel(c *sweepCase) string {
	if c.simulate["noise-power"] == noNoise {
		return oneOf("90..100 100")(c)
	}
	return oneOf("-10..0 -5..10 0..10 5..15 0..30 20..30 40..50")(c)
}

func TestEveryFlagIsSweptOrExempt(t *testing.T) {
	drawn := map[string]flagValues{"simulate": {}, "run": {}}
	for index := range sweepCases {
		c := drawCase(1, index)
		maps.Copy(drawn["simulate"], c.simulate)
		maps.Copy(drawn["run"], c.run)
	}
	for _, name := range framingKeys {
		if _, isCarried := drawn["simulate"][name]; isCarried {
			drawn["run"][name] = ""
		}
	}
	for _, command := range []*cobra.Command{simulateCommand(), runCommand()} {
		names, exempt := flagNames(command.Flags()), strings.Fields(strings.Join(slices.Collect(maps.Values(unsweptFlags[command.Name()])), " "))
		for _, name := range names {
			_, isDrawn := drawn[command.Name()][name]
			if !isDrawn && !slices.ContainsFunc(exempt, func(pattern string) bool { return matches(pattern, name) }) {
				t.Errorf("%s --%s is never swept: give it a row in sweptFlags, or its reason in unsweptFlags", command.Name(), name)
			}
		}
		for _, pattern := range exempt {
			if !slices.ContainsFunc(names, func(name string) bool { return matches(pattern, name) }) {
				t.Errorf("%s --%s is exempt, but does not exist", command.Name(), pattern)
			}
		}
	}
}

func matches(pattern, name string) bool {
	isMatch, _ := path.Match(pattern, name)
	return isMatch
}
