package main

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// pilotSource generates pilots, or reads the user's.
type pilotSource struct {
	file                  pilotFlags
	kind                  string
	length, devices, seed int
	// mayGrow lets --devices add to the user's pilots.
	mayGrow bool
}

func (p *pilotSource) add(f settings.Flags) {
	f.Whole(&p.length, "length", "30", "symbols in a pilot, L")
	f.Whole(&p.devices, "devices", "300", "devices in the cell, N")
	f.Word(&p.kind, "kind", "qpsk", "kind of pilots: qpsk, gaussian or zadoff-chu")
	f.Whole(&p.seed, "seed", "1", "seed of all that is random")
	p.file.add(f)
}

func (p *pilotSource) pilots(j *job) (*mat.CDense, error) {
	if p.file.waveform.isPRACH() {
		return p.file.read(j)
	}
	if p.file.path == "" {
		pilots, err := scene.Pilots(p.kind, p.length, p.devices, scene.Random(uint64(p.seed), 0))
		return pilots, refusal.Mark(err)
	}
	pilots, err := p.file.read(j)
	if err != nil {
		return nil, err
	}
	length, devices := pilots.Dims()
	isResized := j.flags.Changed("devices") && p.devices != devices
	switch {
	case j.flags.Changed("length") && p.length != length:
		return nil, refusal.Errorf("length %d contradicts pilots, which have %d symbols", p.length, length)
	case isResized && p.mayGrow:
		pilots, err = scene.Grow(pilots, p.kind, p.devices, uint64(p.seed))
	case isResized:
		return nil, refusal.Errorf("devices %d contradicts pilots, which are for %d; sdr-jadce pilots can add more", p.devices, devices)
	case j.flags.Changed("kind"):
		return nil, refusal.Errorf("pilots contradicts kind, which describes pilots to generate")
	}
	return pilots, refusal.Mark(err)
}

// sceneFlags describe one simulated cell.
type sceneFlags struct {
	pilotSource
	antennas, active int
	activity         float64
	snr              []settings.Range
	measured         string
}

const (
	snrHelp      = "range of the devices' SNR per symbol and antenna, in dB"
	activityHelp = "probability that each device sends in a frame, such as 2%, in place of --active"
	measuredHelp = "matrix of measured channels, positions x antennas, to use for Rayleigh fading"
)

func (s *sceneFlags) add(f settings.Flags, active, snr string) {
	s.pilotSource.add(f)
	f.Whole(&s.antennas, "antennas", "40", "antennas, M")
	f.Whole(&s.active, "active", active, "devices that send in each frame, K")
	f.Real(&s.activity, "activity", "", activityHelp)
	f.Ranges(&s.snr, "snr", snr, snrHelp)
	f.File(&s.measured, "measured-channels", "", measuredHelp)
}

func (s *sceneFlags) scene(j *job) (c scene.Scene, pilots *mat.CDense, err error) {
	if len(s.snr) != 1 {
		return c, nil, refusal.Errorf("snr: give one range, such as -15..0")
	} else if pilots, err = s.pilots(j); err != nil {
		return c, nil, err
	}
	c = scene.Scene{Antennas: s.antennas, Active: s.active, MinSNR: s.snr[0].Low, MaxSNR: s.snr[0].High}
	c.Length, c.Devices = pilots.Dims()
	if j.flags.Changed("activity") {
		c.Active, c.Activity = 0, s.activity
	} else if !j.flags.Changed("active") {
		c.Active = min(c.Active, c.Devices)
	}
	if c.Measured, err = readMeasured(s.measured); err != nil {
		return c, nil, err
	}
	return c, pilots, refusal.Mark(c.Validate())
}

func readMeasured(path string) (*mat.CDense, error) {
	if path == "" {
		return nil, nil
	}
	channels, err := matfile.Read(path)
	if err != nil {
		return nil, refusal.Errorf("measured-channels: %w", err)
	}
	return channels, nil
}
