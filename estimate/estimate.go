// Package estimate gives the channels of the devices that package detect found. It does no I/O.
package estimate

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// Channels is X̂, with a row for each of a detection's Devices. Its slices are reused by the next Estimate into it.
type Channels struct {
	// Values is devices x antennas, row after row, in the units of the samples and pilots. An antenna that was left
	// out has zeros. For a device with Paths it is the strongest one's.
	Values []complex64
	// ErrorVariance is each device's posterior variance per antenna.
	ErrorVariance []float64
	// Paths has such a row for each of the devices' Paths, in their order.
	Paths []complex64
}

// signal is one column of A, with its power.
type signal struct {
	pilot []complex128
	power float64
	// energy is the pilot's squared norm.
	energy float64
	// channel is where its row of X̂ goes. It is nil for interference.
	channel  []complex64
	variance float64
}

// Estimator estimates one block at a time, and allocates nothing once it has warmed up. Use one for each goroutine.
type Estimator struct{ engine *engine }

// engine is the working memory of an Estimator. It is apart so that an Estimator stays comparable.
type engine struct {
	path           *kernel.Path
	rule           detect.Rule
	rows, antennas int
	signals        []signal // those with a channel come first
	strongest      []int    // each device's signal, or -1
	single         *posterior[float32]
	double         *posterior[float64]
	few            fewPosterior
	colour         noise.Colour
	whitened       []complex64
}

// New makes an Estimator for the blocks of a detector with this Config.
func New(c detect.Config) (*Estimator, error) {
	if c.Pilots == nil || c.Pilots.IsEmpty() || c.Antennas < 1 || c.MaxDelay < 0 || c.Rows() < 1 {
		return nil, errors.New("the estimator needs pilots and antennas")
	}
	listed, _ := c.Listed()
	if err := checkListed(c.Rule, listed, c.Antennas); err != nil {
		return nil, err
	}
	path, err := kernel.Select(c.Kernel)
	if err != nil {
		return nil, err
	}
	return &Estimator{&engine{path: path, rule: c.Rule, rows: c.Rows(), antennas: c.Antennas}}, nil
}

// Estimate computes the empirical Bayes estimate X̂ = ΓAᴴΣ⁻¹Y of the paper's Algorithm 1, with Σ pruned to what found
// lists. In a noisy beam it allows for that beam's noise.
func (e *Estimator) Estimate(block detect.Block, found *detect.Result, into *Channels) error {
	return e.engine.estimate(block, found, into)
}

func (e *engine) estimate(block detect.Block, found *detect.Result, into *Channels) error {
	if len(block.Samples) != e.rows*e.antennas {
		return fmt.Errorf("a block of %d samples does not fit %d rows x %d antennas", len(block.Samples), e.rows, e.antennas)
	}
	if err := e.listSignals(found, into); err != nil {
		return err
	}
	strength, err := e.strength(found)
	if err != nil || strength == 0 {
		return err
	}
	if !e.solve(e.whiten(block.Samples, found), found.NoisePower, strength) {
		return fmt.Errorf("the devices' powers are too far above the noise power to estimate their channels: %w", detect.ErrNumerical)
	}
	signals := withChannels(e.signals)
	for i, s := range signals {
		_, signals[i].variance = e.colour.Restore(s.channel, s.power, s.variance)
	}
	e.finish(found, into)
	return nil
}

// whiten returns the samples with the detector's beams turned down.
func (e *engine) whiten(samples []complex64, found *detect.Result) []complex64 {
	e.colour.Reset(sweep.On(e.path), found.Noise)
	if len(found.Beams) == 0 {
		return samples
	}
	for _, beam := range found.Beams {
		e.colour.Add(noise.Beam(beam))
	}
	e.whitened = append(e.whitened[:0], samples...)
	e.colour.Whiten(e.whitened)
	return e.whitened
}

// listSignals sizes the result, and points each signal that has power at its row of it.
func (e *engine) listSignals(found *detect.Result, into *Channels) error {
	paths := 0
	for i := range found.Devices {
		paths += len(found.Devices[i].Paths)
	}
	if err := checkListed(e.rule, max(len(found.Devices), paths), e.antennas); err != nil {
		return err
	}
	into.Values = zeroed(into.Values, len(found.Devices)*e.antennas)
	into.ErrorVariance = zeroed(into.ErrorVariance, len(found.Devices))
	into.Paths = zeroed(into.Paths, paths*e.antennas)
	e.signals, e.strongest = e.signals[:0], e.strongest[:0]
	pathRows := into.Paths
	for i := range found.Devices {
		device, rows := &found.Devices[i], into.Values[i*e.antennas:]
		if len(device.Paths) > 0 {
			rows, pathRows = pathRows, pathRows[len(device.Paths)*e.antennas:]
		}
		e.strongest = append(e.strongest, e.addDevice(device, rows))
	}
	for i := range found.Interference {
		e.addDevice(&found.Interference[i], nil)
	}
	return nil
}

// addDevice returns the index of the device's strongest signal, or -1 if it has no power.
func (e *engine) addDevice(device *detect.Device, rows []complex64) int {
	paths, strongest := device.Paths, -1
	if len(paths) == 0 {
		paths = []detect.Path{{Power: device.Power, Pilot: device.Pilot}}
	}
	for i, path := range paths {
		if !(path.Power > 0) {
			continue
		}
		if strongest < 0 || path.Power > e.signals[strongest].power {
			strongest = len(e.signals)
		}
		added := signal{pilot: path.Pilot, power: path.Power}
		if rows != nil {
			added.channel = rows[i*e.antennas:][:e.antennas]
		}
		e.signals = append(e.signals, added)
	}
	return strongest
}

// strength notes the energies, and returns tr(Σ − I) in units of the noise, which decides the precision.
func (e *engine) strength(found *detect.Result) (total float64, err error) {
	for i := range e.signals {
		s := &e.signals[i]
		if len(s.pilot) != e.rows || !(found.NoisePower > 0) {
			return 0, fmt.Errorf("a device with power needs a Pilot of %d rows, and the result a NoisePower", e.rows)
		}
		s.energy = sample.Energy(s.pilot)
		total += s.energy * s.power / found.NoisePower
	}
	for _, beam := range found.Beams {
		if len(beam.Direction) != e.antennas || len(found.Noise) != e.antennas || !(beam.Noise > 0) {
			return 0, fmt.Errorf("a beam needs a Noise and a Direction of %d antennas, and the result their Noise", e.antennas)
		}
	}
	return total, nil
}

func (e *engine) solve(samples []complex64, level, strength float64) bool {
	if areFew(len(e.signals), e.rows) {
		return e.few.estimate(e.path, samples, level, e.signals)
	}
	if strength <= covariance.SingleInverseRange {
		if e.single == nil {
			e.single = newPosterior(e.path.Single, e.rows, e.antennas)
		}
		return e.single.estimate(samples, level, e.signals)
	}
	if e.double == nil {
		e.double = newPosterior(e.path.Double, e.rows, e.antennas)
	}
	return e.double.estimate(samples, level, e.signals)
}

func (e *engine) finish(found *detect.Result, into *Channels) {
	for m, level := range found.Noise[:min(len(found.Noise), e.antennas)] {
		for i := 0; level == 0 && i < len(e.signals) && e.signals[i].channel != nil; i++ {
			e.signals[i].channel[m] = 0
		}
	}
	for i, strongest := range e.strongest {
		if strongest >= 0 {
			copy(into.Values[i*e.antennas:], e.signals[strongest].channel)
			into.ErrorVariance[i] = e.signals[strongest].variance
		}
	}
}

func zeroed[T any](values []T, length int) []T {
	values = slices.Grow(values[:0], length)[:length]
	clear(values)
	return values
}
