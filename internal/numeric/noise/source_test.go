package noise_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// R is the sum of ssᴴ over the sources and over each antenna's own noise, so whitening all of those must leave D.
func TestSourcesThatOverlapAreWhitenedExactly(t *testing.T) {
	levels := []float64{2e-4, 5e-4, 1e-4, 9e-4, 3e-4}
	antennas := len(levels)
	rows := []complex64{0.3, 0.2i, -0.1, 0.5 + 0.1i, 0.2, 0.1, 0.1i, 0.02i, 0.1, 0.04}
	var colour noise.Colour
	colour.Reset(sweep.Kernels{}, levels)
	colour.AddSource(slices.Clone(rows[:antennas]))
	colour.AddSource(slices.Clone(rows[antennas:]))
	for m, x := range colour.AppendSource(nil, 0, colour.Beams[0].Noise) {
		if cmplx.Abs(complex128(x-rows[m])) > 1e-5 {
			t.Errorf("antenna %d of the first source comes back as %v", m, x)
		}
	}
	for m, level := range levels {
		own := make([]complex64, antennas)
		own[m] = complex(float32(math.Sqrt(level)), 0)
		rows = append(rows, own...)
	}
	colour.Whiten(rows)
	for entry := range antennas * antennas {
		i, j := entry/antennas, entry%antennas
		var sum complex128
		for row := range slices.Chunk(rows, antennas) {
			sum += complex128(row[i]) * cmplx.Conj(complex128(row[j]))
		}
		if i == j {
			sum -= complex(levels[i], 0)
		}
		if cmplx.Abs(sum) > 1e-7 {
			t.Errorf("entry (%d, %d) is off by %.2g", i, j, sum)
		}
	}
}
