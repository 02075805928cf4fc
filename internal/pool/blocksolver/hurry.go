package blocksolver

import (
	"sync"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

// hurry is a Solver's stand-in for blocks that are late. Most runs never need it, so it is made on first use.
type hurry struct {
	original func() (*Solver, error) // shared by all clones, and nil if there is nothing to save
	own      *Solver
}

func newHurry(c Config) hurry {
	if !c.Refine && !c.hasSlowSolver() && !c.RevisesDevices() {
		return hurry{}
	}
	c.Solver = "fast"
	c.Refine, c.KnownPowers, c.ActivityRates = false, nil, nil
	return hurry{original: sync.OnceValues(func() (*Solver, error) { return newSolver(c, true) })}
}

// hasSlowSolver is false for PRACH, which has a search of its own, and for a custom solver, which its program may rely on.
func (c *Config) hasSlowSolver() bool {
	link, isLink := c.Waveform.(*waveform.Link)
	isPRACH := isLink && link.Waveform().PRACH != ""
	return c.Solver != "fast" && c.CustomSolver == nil && !isPRACH
}

func (h *hurry) solve(block Block, into *Solution) error {
	if h.own == nil {
		original, err := h.original()
		if err != nil {
			return err
		}
		h.own = original.Clone()
	}
	return h.own.Solve(block, into)
}
