package frontend

import (
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const suspect, pilotInstants = 3, 45

// cell shows pilots to a Chains, and noise windows if it has them.
type cell struct {
	*air
	chains  *Chains
	silence *Silence
}

func newCell(antennas int, hasWindow bool, seed uint64) *cell {
	c := &cell{air: newAir(antennas, seed), chains: NewChains(antennas, pilotInstants, sweep.Kernels{})}
	if hasWindow {
		c.silence = c.Silence
	}
	return c
}

func (c *cell) observe(samples []complex64) {
	if c.silence != nil {
		c.listen(1)
	}
	c.chains.Observe(samples, c.silence, c.healthy())
}

// spoil gives the suspect antenna a fault of timing.
func spoil(samples []complex64, antennas int, h hypothesis) {
	original := slices.Clone(samples)
	for at := suspect; at < len(samples); at += antennas {
		if samples[at] = original[(at-h.lateBy*antennas+len(samples))%len(samples)]; h.isMirrored {
			samples[at] = complex(imag(samples[at]), real(samples[at]))
		}
	}
}

func TestBadChains(t *testing.T) {
	for _, fault := range []struct {
		hypothesis
		noise float64
		want  Condition
	}{
		{hypothesis{lateBy: 1}, 1, Late}, {hypothesis{lateBy: -1}, 1, Early}, {hypothesis{lateBy: 7}, 1, Late},
		{hypothesis{isMirrored: true}, 1, Mirrored}, {hypothesis{}, 20, Noisy},
	} {
		for i, antennas := range []int{7, 19, 19, 7} {
			c := newCell(antennas, i%2 == 0, 1)
			run := func(h hypothesis, noise float64, want Condition) {
				for range 60 {
					c.levels[suspect] = unit
					first, second := c.place(20), c.place(20)
					c.levels[suspect] *= noise
					samples := c.hear(pilotInstants, first, second)
					spoil(samples, antennas, h)
					c.observe(samples)
				}
				conditions := c.healthy()
				if conditions[suspect] = want; !slices.Equal(c.chains.Conditions, conditions) {
					t.Errorf("%+v, window %v: %q, where %q is due", fault, c.silence != nil, c.chains.Conditions, want)
				}
			}
			run(fault.hypothesis, fault.noise, fault.want)
			run(hypothesis{}, 1, "")
		}
	}
}

// A faint signal makes the frame of the verdict depend on which witnesses an antenna has.
func TestChainsIgnoreTheOrderOfAntennas(t *testing.T) {
	const antennas = 33
	for seed := range uint64(6) {
		c, turned := newCell(antennas, false, seed), NewChains(antennas, pilotInstants, sweep.Kernels{})
		order := c.random.Perm(antennas)
		for frame := range 60 {
			samples := c.hear(pilotInstants, c.place(2), c.place(2))
			spoil(samples, antennas, hypothesis{isMirrored: true})
			c.observe(samples)
			var reordered []complex64
			for instant := range slices.Chunk(samples, antennas) {
				for _, m := range order {
					reordered = append(reordered, instant[m])
				}
			}
			turned.Observe(reordered, nil, c.healthy())
			for place, m := range order {
				if got, want := turned.Conditions[place], c.chains.Conditions[m]; got != want {
					t.Fatalf("seed %d, frame %d: antenna %d is %q, but %q in another order", seed, frame, m, want, got)
				}
			}
		}
		if c.chains.Conditions[suspect] != Mirrored {
			t.Errorf("seed %d: %q", seed, c.chains.Conditions)
		}
	}
}

func TestGoodChains(t *testing.T) {
	const antennas = 7
	for name, draw := range map[string]func(c *cell) []complex64{
		"silence":        func(c *cell) []complex64 { return c.hear(pilotInstants) },
		"a faint device": func(c *cell) []complex64 { return c.hear(pilotInstants, c.place(0.5)) },
		"a crowd": func(c *cell) []complex64 {
			return c.hear(pilotInstants, c.place(1e3), c.place(1e3), c.place(1e3), c.place(1e3), c.place(1e3), c.place(1e3))
		},
		"a little more noise": func(c *cell) []complex64 {
			c.levels[suspect] = unit
			first, second := c.place(20), c.place(20)
			c.levels[suspect] = 5 * unit
			return c.hear(pilotInstants, first, second)
		},
		"a higher gain": func(c *cell) []complex64 {
			c.levels[suspect] = 100 * unit
			return c.hear(pilotInstants, c.place(100), c.place(100))
		},
		"a higher gain in silence": func(c *cell) []complex64 {
			c.levels[suspect] = 12 * unit
			return c.hear(pilotInstants)
		},
		"a device that stays beside one antenna": func(c *cell) []complex64 {
			samples := c.hear(pilotInstants, c.place(10))
			send(samples, []complex64{suspect: 0.1, antennas - 1: 0}, func(i int) complex64 { return tone(i * i) })
			return samples
		},
		"devices that pass one antenna": func(c *cell) []complex64 {
			gain := []complex64{0.1, 1}[c.chains.windows%2]
			return c.hear(pilotInstants, c.place(10), []complex64{suspect: gain, antennas - 1: 0})
		},
	} {
		for seed := range uint64(4) {
			c := newCell(antennas, seed%2 == 0, seed)
			for frame := range 60 {
				if c.observe(draw(c)); !slices.Equal(c.chains.Conditions, c.healthy()) {
					t.Errorf("%s, seed %d, frame %d: %q", name, seed, frame, c.chains.Conditions)
					break
				}
			}
		}
	}
}

// Echoes that never change give each antenna a delay of its own, and a narrow signal is much the same a sample later.
func TestChainsBesideEchoes(t *testing.T) {
	for seed := range uint64(90) {
		antennas, isNarrow := 4+int(seed%5), seed%3 == 0
		c := newCell(antennas, false, seed)
		var paths [][]complex64
		for range 2 + seed%4 {
			paths = append(paths, c.place(20))
		}
		for range 30 {
			if isNarrow {
				paths = slices.Repeat([][]complex64{c.place(0.1)}, 6)
			}
			samples, signal := c.hear(pilotInstants), make([]complex64, pilotInstants+len(paths))
			for i := range signal {
				signal[i] = c.gaussian(1)
			}
			for late, path := range paths {
				send(samples, path, func(i int) complex64 { return signal[i+len(paths)-late] })
			}
			c.observe(samples)
		}
		if !slices.Equal(c.chains.Conditions, c.healthy()) {
			t.Errorf("seed %d: %q", seed, c.chains.Conditions)
		}
	}
}

func TestChainsDecideSoonAndSteadily(t *testing.T) {
	const antennas = 7
	for _, want := range []Condition{Noisy, Late} {
		c := newCell(antennas, false, 1)
		for frame := range 100 {
			samples := c.hear(pilotInstants, c.place(20), c.place(20))
			switch isLull := frame > 16 && frame%3 == 0; {
			case isLull:
			case want == Late:
				spoil(samples, antennas, hypothesis{lateBy: 1})
			default:
				send(samples, []complex64{suspect: 0.04, antennas - 1: 0}, func(int) complex64 { return c.gaussian(1) })
			}
			if c.observe(samples); frame >= 16 && c.chains.Conditions[suspect] != want {
				t.Fatalf("frame %d: %q, where %q is due", frame, c.chains.Conditions, want)
			}
		}
	}
}
