package frontend

import (
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// hearNoisily is a window of two devices, in which the suspect antenna has a hundred times the noise.
func (c *cell) hearNoisily(instants int) []complex64 {
	c.levels[suspect] = unit
	first, second := c.place(20), c.place(20)
	c.levels[suspect] *= 100
	return c.hear(instants, first, second)
}

func TestALateChainIsNamedWithinTheFirstWindows(t *testing.T) {
	const antennas = 35 // three groups
	for _, lateBy := range []int{1, 7} {
		for seed := range uint64(8) {
			c := newCell(antennas, false, seed)
			for range 10 {
				samples := c.hear(pilotInstants, c.place(20), c.place(20))
				spoil(samples, antennas, hypothesis{lateBy: lateBy})
				c.observe(samples)
			}
			if c.chains.Conditions[suspect] != Late {
				t.Errorf("%d late, seed %d: %q", lateBy, seed, c.chains.Conditions[suspect])
			}
		}
	}
}

func TestAChainThatSlipsForFourWindowsIsNotNamed(t *testing.T) {
	const antennas = 9
	for seed := range uint64(8) {
		c := newCell(antennas, false, seed)
		for frame := range 12 {
			samples := c.hear(pilotInstants, c.place(20), c.place(20))
			if frame >= 8 {
				spoil(samples, antennas, hypothesis{lateBy: 1})
			}
			c.observe(samples)
		}
		if !slices.Equal(c.chains.Conditions, c.healthy()) {
			t.Errorf("seed %d: %q", seed, c.chains.Conditions)
		}
	}
}

func TestANoisyChainIsNamedBesideAStreamThatWasGivenTwice(t *testing.T) {
	const antennas = 9
	for seed := range uint64(8) {
		c := newCell(antennas, false, seed)
		for range 40 {
			samples := c.hearNoisily(pilotInstants)
			for instant := range slices.Chunk(samples, antennas) {
				instant[1] = instant[0]
			}
			c.observe(samples)
		}
		want := c.healthy()
		if want[suspect] = Noisy; !slices.Equal(c.chains.Conditions, want) {
			t.Errorf("seed %d: %q", seed, c.chains.Conditions)
		}
	}
}

func TestANoisyChainIsNamedFromShortPilots(t *testing.T) {
	const antennas, instants = 7, 16
	for seed := range uint64(8) {
		c := newCell(antennas, false, seed)
		c.chains = NewChains(antennas, instants, sweep.Kernels{})
		for range 100 {
			c.observe(c.hearNoisily(instants))
		}
		if c.chains.Conditions[suspect] != Noisy {
			t.Errorf("seed %d: %q", seed, c.chains.Conditions)
		}
	}
}

// With one dimension left free, an antenna that has little part in it cannot be explained by the others.
func TestACrowdThatStaysMakesNoChainNoisy(t *testing.T) {
	const antennas = 5
	for seed := range uint64(60) {
		c := newCell(antennas, false, seed)
		crowd := [][]complex64{c.place(1e3), c.place(1e3), c.place(1e3), c.place(1e3)}
		for range 16 {
			c.observe(c.hear(pilotInstants, crowd...))
		}
		if !slices.Equal(c.chains.Conditions, c.healthy()) {
			t.Errorf("seed %d: %q", seed, c.chains.Conditions)
		}
	}
}
