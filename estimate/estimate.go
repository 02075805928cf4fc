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
)

// Channels is X̂, with a row for each of a detection's Devices. Its slices are reused by the next Estimate into it.
type Channels struct {
	// Values is devices x antennas, row after row, in the units of the samples and pilots. An antenna that was left
	// out has zeros.
	Values []complex64
	// ErrorVariance is each device's posterior variance per antenna.
	ErrorVariance []float64
}

// Estimator estimates one block at a time, and allocates nothing once it has warmed up. Use one for each goroutine.
type Estimator struct {
	path           *kernel.Path
	rows, antennas int
	single         *posterior[float32]
	double         *posterior[float64]
}

// New makes an Estimator for the blocks of a detector with this Config.
func New(c detect.Config) (*Estimator, error) {
	if c.Pilots == nil || c.Pilots.IsEmpty() || c.Antennas < 1 || c.MaxDelay < 0 {
		return nil, errors.New("the estimator needs pilots and antennas")
	}
	path, err := kernel.Select(c.Kernel)
	if err != nil {
		return nil, err
	}
	length, _ := c.Pilots.Dims()
	return &Estimator{path: path, rows: length + c.MaxDelay, antennas: c.Antennas}, nil
}

// Estimate computes the empirical Bayes estimate X̂ = ΓAᴴΣ⁻¹Y, with Σ pruned to what found lists.
func (e *Estimator) Estimate(block detect.Block, found *detect.Result, into *Channels) error {
	if len(block.Samples) != e.rows*e.antennas {
		return fmt.Errorf("a block of %d samples does not fit %d rows x %d antennas", len(block.Samples), e.rows, e.antennas)
	}
	into.Values = zeroed(into.Values, len(found.Devices)*e.antennas)
	into.ErrorVariance = zeroed(into.ErrorVariance, len(found.Devices))
	strength, err := e.strength(found)
	if err != nil || strength == 0 {
		return err
	}
	var ok bool
	if strength <= covariance.SingleInverseRange {
		if e.single == nil {
			e.single = newPosterior(e.path.Single, e.rows, e.antennas)
		}
		ok = e.single.estimate(block.Samples, found, into)
	} else {
		if e.double == nil {
			e.double = newPosterior(e.path.Double, e.rows, e.antennas)
		}
		ok = e.double.estimate(block.Samples, found, into)
	}
	if !ok {
		return errors.New("the devices' powers are too far above the noise power to estimate their channels")
	}
	for m, noise := range found.Noise[:min(len(found.Noise), e.antennas)] {
		for i := m; noise == 0 && i < len(into.Values); i += e.antennas {
			into.Values[i] = 0
		}
	}
	return nil
}

// strength is tr(Σ − I) in units of the noise, which decides the precision.
func (e *Estimator) strength(found *detect.Result) (total float64, err error) {
	for _, list := range [][]detect.Device{found.Devices, found.Interference} {
		for i := range list {
			device := &list[i]
			if !(device.Power > 0) {
				continue
			}
			if len(device.Pilot) != e.rows || !(found.NoisePower > 0) {
				return 0, fmt.Errorf("device %d needs a Pilot of %d rows, and the result a NoisePower", device.ID, e.rows)
			}
			total += sample.Energy(device.Pilot) * device.Power / found.NoisePower
		}
	}
	return total, nil
}

func zeroed[T any](values []T, length int) []T {
	values = slices.Grow(values[:0], length)[:length]
	clear(values)
	return values
}
