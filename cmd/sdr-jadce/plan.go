package main

import (
	"context"
	"encoding/json"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/pilotset"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
	"github.com/sdr-jadce/sdr-jadce/internal/network/protocol"
)

// radioPlan is what python/sdr_jadce/_radio/plan.py reads.
type radioPlan struct {
	SampleRate float64 `json:"sample_rate"`
	Frequency  float64 `json:"frequency"`
	LOOffset   float64 `json:"lo_offset"`
	Antennas   int     `json:"antennas"`
	Period     int64   `json:"period"`
	Offset     int64   `json:"offset"`
	PinClock   bool    `json:"pin_clock"`
	Track      bool    `json:"track"`
	// MaxDelay is in samples.
	MaxDelay float64 `json:"max_delay"`
	// Feed is nil unless the input is one vita49:// URL.
	Feed    *plannedFeed    `json:"feed"`
	Devices []plannedSignal `json:"devices"`
	Beacon  *plannedSignal  `json:"beacon"`
	// Modulation is that of the devices' payloads, or "" if they send none.
	Modulation string `json:"modulation"`
	// Capacity is the bytes of the longest message, and negative where none fits.
	Capacity int `json:"capacity"`
}

type plannedFeed struct {
	Host         string   `json:"host"`
	Port         int      `json:"port"`
	Streams      []uint32 `json:"streams"`
	LittleEndian bool     `json:"little_endian"`
}

type planFlags struct {
	plan    radioPlan
	format  string
	framing framingFlags
	signals signalFlags
}

func planCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "plan [flags] [INPUT]", Short: "Print as JSON what radios must know of a config, and what devices send in a frame",
		Long: "The Python receiver and transmitter read their config through this command, and so can a program for other radios.\n" +
			"A signal's samples are cf32_le in base64, and begin at its start, which counts from the frame's.\n" +
			`With --messages, each line such as {"id":17,"message":"6869"} on standard input is then answered with its signal.`,
		Example: "  sdr-jadce plan --config testbed.yaml --frequency 920M --devices 17",
	}
	p, f := &planFlags{}, flagsOf(cmd)
	addConfigFlag(f)
	f.Hertz(&p.plan.SampleRate, "sample-rate", "", "samples per second")
	f.Hertz(&p.plan.Frequency, "frequency", "", "the radios' carrier")
	f.Hertz(&p.plan.LOOffset, "lo-offset", "", "distance of their oscillators from the carrier")
	f.Whole(&p.plan.Antennas, "antennas", "", "antennas in all")
	f.Text(&p.format, "format", "", "sample type of the feed, which gives its byte order")
	p.signals.add(f)
	p.framing.add(f)
	return define(cmd, p.run)
}

func (p *planFlags) run(_ context.Context, j *job) error {
	if err := p.check(j); err != nil {
		return err
	}
	framing, err := p.framing.config(j, ingest.Info{SampleRate: p.plan.SampleRate})
	if err != nil {
		return err
	}
	if framing.Period < 1 {
		return refusal.Errorf("period: radios need it, as samples or as a time such as 1ms")
	}
	p.plan.Period = framing.Period
	p.plan.Offset = framing.Offset
	p.plan.PinClock = framing.PinToClock
	p.plan.Track = p.framing.track
	delay, _, err := p.framing.bounds(p.plan.SampleRate)
	if err != nil {
		return err
	}
	p.plan.MaxDelay = delay * float64(p.framing.DelayUnit())
	if p.plan.Feed, err = p.feed(j.args); err != nil {
		return err
	}
	if beacon := framing.Beacon; beacon != nil {
		alone := pilotset.Transmission{Period: len(beacon), Beacon: beacon, Shift: framing.Shift, Peak: p.signals.peak}
		p.plan.Beacon = &plannedSignal{Samples: sample.Bytes(alone.BeaconFrame())}
	}
	if p.signals.devices != nil {
		return p.printWithSignals(j, framing)
	}
	return json.NewEncoder(j.stdout).Encode(p.plan)
}

func (p *planFlags) check(j *job) error {
	switch {
	case !sample.ValidRate(p.plan.SampleRate):
		return refusal.Errorf("sample-rate: radios need it, above 0 and at most %g", sample.MaxRate)
	case j.flags.Changed("frequency") && p.plan.Frequency <= 0:
		return refusal.Errorf("frequency %v: must be above 0", p.plan.Frequency)
	case p.signals.takesMessages && p.signals.devices == nil:
		return refusal.Errorf("messages: needs --devices")
	case p.plan.Antennas < 0 || p.plan.Antennas > refusal.MaxAntennas:
		return refusal.Errorf("antennas %d: must be from 1 to %d", p.plan.Antennas, refusal.MaxAntennas)
	}
	return j.countSamples(p.plan.SampleRate)
}

func (p *planFlags) feed(inputs []string) (*plannedFeed, error) {
	if len(inputs) != 1 || !strings.HasPrefix(strings.ToLower(inputs[0]), "vita49:") {
		return nil, nil
	}
	address, err := protocol.ParseAddress(inputs[0])
	if err != nil {
		return nil, refusal.Errorf("%s: %w", natsclient.Redact(inputs[0]), err)
	}
	var format sample.Format
	if p.format != "" {
		if format, err = sample.Parse(p.format); err != nil {
			return nil, refusal.Errorf("format %w", err)
		}
	}
	port, _ := strconv.Atoi(address.Port()) // ParseAddress has checked it
	return &plannedFeed{Host: address.Hostname(), Port: port, Streams: address.IDs, LittleEndian: protocol.VITAIsLittleEndian(format)}, nil
}
