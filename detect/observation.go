package detect

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// noiseSource is where a block's noise powers come from.
type noiseSource int

const (
	given     noiseSource = iota
	hinted                // a guess, which the block must bear out
	estimated             // from the block alone
)

// observation is a block, and the model R of its noise.
type observation struct {
	*plan
	Block
	source noiseSource
	live   int       // antennas in use
	levels []float64 // the diagonal D of R
	model  noise.Model
	// excess is the noise that the last residual showed, over D. It corrects a D that was not given.
	excess    float64
	isCrowded bool // that residual was too little of the block to go by
	// isOverloaded says that more devices have sent than whitening can bear.
	isOverloaded bool

	energies []float64   // of each antenna, as it came
	white    []complex64 // the samples with R's beams turned down
	memory   []complex64
}

func newObservation(p *plan) *observation {
	return &observation{plan: p, levels: make([]float64, p.Antennas), energies: make([]float64, p.Antennas)}
}

func isPower(x float64) bool { return x >= 0 && x <= math.MaxFloat64 }

// accept checks a block, and chooses the noise to start from.
func (o *observation) accept(block Block) error {
	if err := o.check(block); err != nil {
		return err
	}
	o.Block = block
	clear(o.energies)
	for row := range slices.Chunk(block.Samples, o.Antennas) {
		for m, x := range row[:len(o.energies)] {
			o.energies[m] += sample.Power(complex128(x))
		}
	}
	if !isPower(floats.Sum(o.energies)) {
		return ErrNotFinite
	}
	switch {
	case len(block.Noise) > 0:
		o.setLevels(given, block.Noise)
	case slices.EqualFunc(block.NoiseHint, o.energies, canHint):
		o.setLevels(hinted, block.NoiseHint)
	default:
		o.forgetNoise()
	}
	return nil
}

// canHint says whether a hint gives noise to an antenna just if that is in use.
func canHint(hint, energy float64) bool { return isPower(hint) && (hint > 0) == (energy > 0) }

func (p *plan) check(block Block) error {
	if len(block.Samples) != p.rows*p.Antennas || len(block.Noise) != 0 && len(block.Noise) != p.Antennas {
		return fmt.Errorf("a block of %d samples with %d noise powers does not fit %d rows x %d antennas",
			len(block.Samples), len(block.Noise), p.rows, p.Antennas)
	}
	for m, level := range block.Noise {
		if !isPower(level) {
			return fmt.Errorf("noise power %v of antenna %d is out of range", level, m)
		}
	}
	for _, beam := range block.Interference {
		if len(beam.Direction) != len(block.Noise) || !isPower(beam.Noise) || beam.Noise == 0 {
			return errors.New("a beam of interference needs a Noise above 0, and a Direction as long as the block's Noise")
		}
	}
	return nil
}

// forgetNoise starts an estimate from above, with all of the block's power taken for noise.
func (o *observation) forgetNoise() {
	o.setLevels(estimated, o.energies)
	everything := floats.Sum(o.energies) / float64(o.live*o.rows)
	for m, energy := range o.energies {
		if energy > 0 {
			o.levels[m] = everything
		}
	}
}

// setLevels takes noise that is too far below the signal for float64 to be as much as float64 resolves.
func (o *observation) setLevels(source noiseSource, levels []float64) {
	o.source, o.live, o.excess, o.isCrowded, o.isOverloaded = source, 0, 1, false, false
	for m, level := range levels {
		if level > 0 {
			level = max(level, o.energies[m]/covariance.DoubleRange)
			o.live++
		}
		o.levels[m] = level
	}
}

// allowsForDistortion is false where the results must be the paper's.
func (o *observation) allowsForDistortion() bool {
	isAsInThePaper := o.Rule.kind != falseAlarmRule && o.source == given && o.DCShape == nil && o.space.IsFixed()
	return !o.PaperModel && !isAsInThePaper
}

// startModel starts R anew from the present levels, and applies it.
func (o *observation) startModel() {
	o.model.Start(sweep.On(o.path), o.Samples, o.levels, o.Interference)
	o.applyModel()
	if o.allowsForDistortion() && !o.isOverloaded && o.isLoud() {
		o.model.Suppose()
		o.applyModel()
	}
}

// isLoud says whether the whitened block's distortion could rival its noise.
func (o *observation) isLoud() bool { return o.trace() > loudSNR*float64(o.rows) }

func (o *observation) applyModel() {
	o.white = o.Samples
	if o.hasBeams() {
		o.memory = append(o.memory[:0], o.Samples...)
		o.model.Whiten(o.memory)
		o.white = o.memory
	}
}

func (o *observation) hasBeams() bool { return len(o.Interference) > 0 || o.model.IsLearned() }

// trace is that of the whitened block's S, in units of the noise.
func (o *observation) trace() (total float64) {
	if o.hasBeams() {
		return o.model.Energy(o.white) / float64(o.live)
	}
	for m, level := range o.levels {
		if level > 0 {
			total += o.energies[m] / level
		}
	}
	return total / float64(o.live)
}

func (o *observation) noisePower() float64 { return floats.Sum(o.levels) / float64(max(o.live, 1)) }

// unit is the power, as users see it, of a γ of 1.
func (o *observation) unit() float64 { return o.noisePower() * o.scale * o.scale }
