package design

import (
	"context"
	"fmt"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
)

// relief takes one hardship from a cell. If the cell then does what it must, that was the limit.
type relief struct {
	limit, advice string
	// apply says whether the cell had that hardship.
	apply func(*simulate.Config) bool
}

// reliefs add up, in this order. What is left after all of them is one device in noise.
var reliefs = []relief{
	{"frequency offsets", "Use better crystals, a lower carrier or a higher symbol rate", func(c *simulate.Config) bool {
		return remove(&c.MaxCFO)
	}},
	{"delays and echoes", "Lower the symbol rate or the range, or use OFDM", func(c *simulate.Config) bool {
		hadSome := c.DelayBound() > 0
		c.Air, c.MaxDelay = simulate.Air{}, 0
		return hadSome
	}},
	{"the transmitters' distortion", "Back their amplifiers off, or narrow the range of SNRs", func(c *simulate.Config) bool {
		return remove(&c.Transmitters)
	}},
	{"interference", "Move to another frequency, or add antennas", func(c *simulate.Config) bool {
		return remove(&c.Interference)
	}},
	{"the crowd", "Add antennas, or lower the activity", func(c *simulate.Config) bool {
		isCrowd := c.Load() > 1
		if isCrowd {
			c.Active, c.Activity = 1, 0
		}
		return isCrowd
	}},
}

func remove[T comparable](hardship *T) (wasThere bool) {
	var none T
	wasThere, *hardship = *hardship != none, none
	return wasThere
}

// bindingLimit is the error that says why no cell was found.
func (s *Search) bindingLimit(ctx context.Context) error {
	best, eased := s.closest, s.closest.Config
	failure := fmt.Sprintf("no cell was found that loses at most %g of its messages: the best, with a pilot of %d symbols and %v, lost %.2g",
		s.Loss, best.Length, best.Scheme, best.Lost.Value())
	if best.Lost.Value() <= s.Loss && best.Lost.Count == float64(s.longFrames(best)) {
		return fmt.Errorf("%s. The limit is the number of trials, which cannot confirm so narrow a margin: raise --trials from %.0f",
			failure, best.Lost.Count)
	}
	for _, r := range reliefs {
		if !r.apply(&eased) {
			continue
		}
		cell := &Cell{Config: eased}
		t := s.shortTrial(cell)
		t.allowed /= aim
		isWithin, err := s.run(ctx, cell, t)
		if err != nil {
			return err
		}
		if isWithin {
			return fmt.Errorf("%s. The limit is %s, without which it lost %.2g. %s", failure, r.limit, cell.Lost.Value(), r.advice)
		}
	}
	return fmt.Errorf("%s. The limit is the SNR: at %g to %g dB on %d antennas, even a lone device loses too much. Add antennas or power",
		failure, eased.MinSNR, eased.MaxSNR, eased.Antennas)
}
