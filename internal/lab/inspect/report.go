package inspect

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

// String describes the capture and its antennas.
func (s *Survey) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "samples   %d x %d antennas, %v\n", s.Samples, len(s.Antennas), s.Format)
	if s.SampleRate > 0 {
		fmt.Fprintf(&text, "rate      %.10g S/s\nduration  %.6g s\n", s.SampleRate, float64(s.Samples+s.Lost)/s.SampleRate)
	} else {
		text.WriteString("rate      unknown; --sample-rate gives the duration\n")
	}
	if s.Frequency != 0 {
		fmt.Fprintf(&text, "centre    %.10g Hz\n", s.Frequency)
	}
	if !s.Start.IsZero() {
		fmt.Fprintf(&text, "start     %s\n", s.Start.UTC().Format(time.RFC3339Nano))
	}
	fmt.Fprintf(&text, "gaps      %d marked, of %d samples in all", s.Gaps, s.Lost)
	for _, gap := range s.FirstGaps {
		fmt.Fprintf(&text, "; %d at %d", gap.Length, gap.Start)
	}
	if s.Restarts > 0 {
		fmt.Fprintf(&text, "\nrestarts  %d", s.Restarts)
	}
	if s.Measured < s.Samples {
		fmt.Fprintf(&text, "\nlevels    from the first %d samples", s.Measured)
	}
	text.WriteString("\n\nantenna  power dB   DC dB  state\n")
	for m, a := range s.Antennas {
		fmt.Fprintf(&text, "%7d  %8.1f  %6.1f  %s\n", m, decibels(a.Power), decibels(energy(a.DC)), a.state())
	}
	return text.String()
}

func (a *Antenna) state() string {
	var states []string
	for _, condition := range slices.Sorted(maps.Keys(a.Faults)) {
		states = append(states, fmt.Sprintf("%s (%.3g %% of the time)", condition, 100*a.Faults[condition]))
	}
	if energy(a.DC) > a.Power/10 && !a.isConstant() {
		states = append(states, "DC offset")
	}
	if states == nil {
		return "ok"
	}
	return strings.Join(states, ", ")
}

// Describe says what was found, for a waveform at a sample rate that may be 0.
func (f *Framing) Describe(w waveform.Waveform, sampleRate float64) string {
	var text strings.Builder
	fmt.Fprintf(&text, "framing   period %d, offset %d, with about %.1f devices in a busy frame\n", f.Period, f.Offset, f.Devices)
	switch {
	case f.Sightings == 0:
		text.WriteString("delays    unknown: no device is strong enough to measure\n")
	case f.MaxDelay == 0:
		text.WriteString("delays    none that need --max-delay\n")
	default:
		unit := float64(w.DelayUnit())
		fmt.Fprintf(&text, "delays    %.2f to %.2f %s, over %d pilots\n", f.Earliest/unit, f.Latest/unit, w.DelayUnitName(), f.Sightings)
	}
	if f.MaxCFO > 0 {
		fmt.Fprintf(&text, "offsets   %s to %s\n", frequencyText(f.LowestCFO, sampleRate), frequencyText(f.HighestCFO, sampleRate))
	} else if f.Sightings > 0 {
		text.WriteString("offsets   none that need --max-cfo\n")
	}
	if f.QuietLength > 0 {
		fmt.Fprintf(&text, "silence   %s\n", f.NoiseWindow())
	} else {
		text.WriteString("silence   none found, so the noise will be estimated from the pilots\n")
	}
	switch {
	case f.PayloadSymbols > 0:
		fmt.Fprintf(&text, "payload   %s\n", f.PayloadWindow())
	case f.isUnknown:
		text.WriteString("payload   unknown: the devices do not stand out enough from the noise\n")
	default:
		text.WriteString("payload   none found at the pilots' power\n")
	}
	return text.String()
}

// unknowns says what the search could not tell.
func (f *Framing) unknowns() (doubts []string) {
	if f.fewPilots > 0 {
		doubts = append(doubts, fmt.Sprintf("only %d pilots show the period, so it may be a multiple of the true one: "+
			"give --period, or record more frames with a sender", f.fewPilots))
	}
	if f.isAmbiguous {
		doubts = append(doubts, "the devices are ambiguous: within these delays and offsets, one's pilot is a shift of another's, "+
			"as with Zadoff-Chu pilots. The ids, and these ranges, may be wrong; use fewer shifts of each root, or random pilots")
	}
	if f.isAtLimit {
		doubts = append(doubts, "the offsets reach the most that run allows for, and devices beyond that are not seen: "+
			"give what they have in common as --shift, or use a shorter pilot")
	}
	return doubts
}

const conjugated = "the samples are conjugated, or I and Q are swapped"

// NoiseWindow is the silence as --noise-window takes it.
func (s *Silence) NoiseWindow() string { return fmt.Sprintf("%d:%d", s.QuietStart, s.QuietLength) }

// Flags are the flags of run that cover the Spread, by name. Without a sample rate, a hertz is a cycle per sample.
func (s *Spread) Flags(sampleRate float64) map[string]string {
	flags := map[string]string{}
	if s.MaxDelay > 0 {
		flags["max-delay"] = strconv.FormatFloat(s.MaxDelay, 'f', -1, 64)
	}
	if s.MaxCFO == 0 {
		return flags
	}
	if sampleRate == 0 {
		sampleRate = 1
		flags["sample-rate"] = "1"
	}
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.2g", s.MaxCFO*sampleRate), 64)
	flags["max-cfo"] = strconv.FormatFloat(rounded, 'f', -1, 64)
	return flags
}

// Describe has a line for each kind. Frequencies are in hertz if the sample rate is known.
func (i Interference) Describe(sampleRate float64) (lines []string) {
	for _, tone := range i.Tones {
		lines = append(lines, fmt.Sprintf("a tone at %s, %.1f dB over the noise", frequencyText(tone.Frequency, sampleRate), decibels(tone.Level)))
	}
	if i.Wideband > 0 {
		line := fmt.Sprintf("a wideband signal from %s to %s, %.1f dB over the noise",
			frequencyText(i.Lowest, sampleRate), frequencyText(i.Highest, sampleRate), decibels(i.Wideband))
		if i.IsUnsure {
			line += ", even in the quietest moments (or devices that never pause)"
		} else if i.WidebandShare < 1-leastShare {
			line += fmt.Sprintf(", in %.0f %% of the frames", 100*i.WidebandShare)
		}
		lines = append(lines, line)
	}
	if i.Impulses > 0 {
		lines = append(lines, fmt.Sprintf("impulses in %.2g %% of the samples", 100*i.Impulses))
	}
	return lines
}

func frequencyText(cycles, sampleRate float64) string {
	switch hertz := cycles * sampleRate; {
	case sampleRate == 0:
		return fmt.Sprintf("%+.3g cycles per sample", cycles)
	case math.Abs(hertz) >= 999.5e3:
		return fmt.Sprintf("%+.3g MHz", hertz/1e6)
	case math.Abs(hertz) >= 999.5:
		return fmt.Sprintf("%+.3g kHz", hertz/1e3)
	default:
		return fmt.Sprintf("%+.3g Hz", hertz)
	}
}
