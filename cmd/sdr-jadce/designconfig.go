package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/design"
)

// summary is what a cell is and does. Nothing in it depends on the machine.
func (d *designFlags) summary(c *design.Cell) string {
	low, high := c.Lost.Bounds()
	isThorough := c.Unseen() <= d.search.Loss
	if isThorough {
		high = max(high, c.Unseen())
	}
	frameRate := c.SampleRate / float64(c.Period)
	var text strings.Builder
	fmt.Fprintf(&text, "pilot     %d symbols\n", c.Length)
	fmt.Fprintf(&text, "payload   %d %v symbols, for %d bytes\n", c.Payload, c.Scheme, d.search.MessageBytes)
	fmt.Fprintf(&text, "frame     %d samples, %.4g ms\n", c.Period, 1e3/frameRate)
	fmt.Fprintf(&text, "loss      %.2g, and with 95 %% confidence %.2g to %.2g, over %.0f fresh frames\n", c.Lost.Value(), low, high, c.Lost.Count)
	if !isThorough {
		fmt.Fprintf(&text, "          A rare frame that loses all could add %.2g. The pilot has a margin for that; --trials %.0f would measure it.\n",
			c.Unseen(), 10/d.search.Loss)
	}
	fmt.Fprintf(&text, "messages  %.5g a second, from %.4g senders in a mean frame\n", frameRate*c.Load()*(1-c.Lost.Value()), c.Load())
	return text.String()
}

// config is the cell as run reads it.
func (d *designFlags) config(c *design.Cell) string {
	var text strings.Builder
	key := func(name string, value any, comment string) {
		if number, isReal := value.(float64); isReal {
			value = strconv.FormatFloat(number, 'g', 12, 64)
		}
		fmt.Fprintf(&text, "%-26s # %s\n", fmt.Sprintf("%s: %v", name, value), comment)
	}
	fmt.Fprintf(&text, "# From sdr-jadce design, for %d devices at an activity of %g and %g to %g dB, which may lose %g of their messages.\n",
		c.Devices, c.Activity, c.MinSNR, c.MaxSNR, d.search.Loss)
	for line := range strings.Lines(d.summary(c)) {
		text.WriteString("#   " + line)
	}
	text.WriteString("# Receive with: sdr-jadce run --config run.yaml INPUT\n\n")
	key("antennas", c.Antennas, "fewer would lose more")
	key("sample-rate", c.SampleRate, "samples a second")
	key("pilots", pilotsFile, "sdr-jadce pilots can add devices, and export what each one sends")
	w := c.Waveform
	if w.SamplesPerSymbol > 0 {
		key("sps", w.SamplesPerSymbol, "samples in a symbol of root-raised-cosine pulses")
		key("rolloff", w.Rolloff, "their roll-off")
	}
	if w.FFT > 0 {
		key("fft", w.FFT, "OFDM")
		key("cp", w.Prefix, "samples of the cyclic prefix")
		key("subcarriers", strings.ReplaceAll(fmt.Sprint(w.Subcarriers), " ", ", "), "the bins in use")
	}
	if c.Shift != 0 {
		key("shift", d.air.waveform.shift, "Hz by which the signal lies off centre")
	}
	key("period", c.Period, "samples in a frame; it may be longer, as with pin-clock, where it must divide the sample rate")
	key("offset", c.Placed.Offset, "the sample at which the first pilot starts")
	if c.MaxCFO > 0 {
		key("max-cfo", d.air.maxCFO, "Hz by which a device may be off")
	}
	if c.MaxDelayTold() > 0 {
		key("max-delay", c.MaxDelayTold(), w.DelayUnitName()+" by which a device and its echoes may be late")
	}
	key("payload-window", fmt.Sprintf("%d:%d", c.PayloadStart, c.Payload), "samples after the pilot's start, and symbols")
	key("modulation", c.Scheme, "the payload's constellation")
	key("code", c.Code, fmt.Sprintf("the coded packet, with room for %d bytes", d.search.MessageBytes))
	key("noise-window", fmt.Sprintf("%d:%d", c.Placed.NoiseStart, c.Placed.NoiseLength), "samples in which nobody may send")
	key("solver", design.Solver, "as in the trials")
	key("false-alarm", design.FalseAlarm, "per silent device and frame; a false alarm brings no message")
	return text.String()
}
