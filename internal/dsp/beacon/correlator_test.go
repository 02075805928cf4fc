package beacon_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/beacon"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

const length, noisePower = 61, 4e-6

// chirp sweeps over the given share of the band, and may be read between its samples.
func chirp(at, band float64) complex128 {
	if at < -0.5 || at >= length-0.5 {
		return 0
	}
	return cmplx.Rect(7, math.Pi*band*at*(at-length)/length)
}

func newCorrelator(t *testing.T, band float64, antennas int, path *kernel.Path) (*beacon.Correlator, []complex128) {
	t.Helper()
	known := make([]complex128, length)
	for i := range known {
		known[i] = chirp(float64(i), band)
	}
	c, err := beacon.New(known, antennas, 0, path)
	if err != nil {
		t.Fatal(err)
	}
	return c, known
}

func gaussian(random *rand.Rand, power float64) complex128 {
	return complex(random.NormFloat64(), random.NormFloat64()) * complex(math.Sqrt(power/2), 0)
}

// receive draws noise, a DC offset and a channel for each antenna.
func receive(random *rand.Rand, instants, antennas int, snr float64, signal func(at float64) complex128) []complex64 {
	samples := make([]complex64, instants*antennas)
	for m := range antennas {
		dc, channel := gaussian(random, 10*noisePower), gaussian(random, snr*noisePower/49)
		for i := range instants {
			samples[i*antennas+m] = complex64(dc + channel*signal(float64(i)) + gaussian(random, noisePower))
		}
	}
	return samples
}

// squaredCorrelation is Pearson's.
func squaredCorrelation(known []complex128, heard func(i int) complex128) float64 {
	var sumX, sumY, product complex128
	var squaresX, squaresY float64
	square := func(x complex128) float64 { return real(x * cmplx.Conj(x)) }
	for i, x := range known {
		y := heard(i)
		sumX, sumY, product = sumX+x, sumY+y, product+y*cmplx.Conj(x)
		squaresX, squaresY = squaresX+square(x), squaresY+square(y)
	}
	return square(product-sumY*cmplx.Conj(sumX)/length) / (squaresX - square(sumX)/length) / (squaresY - square(sumY)/length)
}

func TestAScoreIsTheMeanSquaredCorrelationOfTheLiveAntennas(t *testing.T) {
	const antennas, stuck, instants, start = 5, 2, 201, 70
	samples := receive(rand.New(rand.NewPCG(1, 1)), instants, antennas, 3, func(at float64) complex128 { return chirp(at-start, 1) })
	for i := stuck; i < len(samples); i += antennas {
		samples[i] = 0.01
	}
	for _, path := range kernel.Paths() {
		c, known := newCorrelator(t, 1, antennas, path)
		scores := c.Scores(samples, 0)
		if len(scores) != instants-length+1 || slices.Max(scores) != scores[start] {
			t.Fatalf("%s: %.2f", path.Name, scores)
		}
		for lag, got := range scores {
			want := 0.0
			for _, m := range []int{0, 1, 3, 4} {
				want += squaredCorrelation(known, func(i int) complex128 { return complex128(samples[(lag+i)*antennas+m]) }) / 4
			}
			if math.Abs(got-want) > 1e-4 {
				t.Fatalf("%s, lag %d: %g, not %g", path.Name, lag, got, want)
			}
		}
	}
}

func TestOtherSignalsPassAtAboutTheAskedRateAndAFaintBeaconPasses(t *testing.T) {
	const antennas, trials, asked = 13, 400, 0.02
	random := rand.New(rand.NewPCG(2, 1))
	c, _ := newCorrelator(t, 1, antennas, kernel.Paths()[0])
	passes := func(snr, probability float64, signal func(at float64) complex128) float64 {
		count := 0.0
		for range trials {
			sent := make([]complex128, length)
			for i := range sent {
				sent[i] = signal(float64(i))
			}
			samples := receive(random, length, antennas, snr, func(at float64) complex128 { return sent[int(at)] })
			if c.IsBeacon(samples, 0, probability) {
				count++
			}
		}
		return count / trials
	}
	for _, snr := range []float64{0, 1, 1000} { // a strong device makes the antennas alike
		if rate := passes(snr, asked, func(float64) complex128 { return gaussian(random, 49) }); rate > 2.5*asked {
			t.Errorf("a device with the SNR %g passes at the rate %g", snr, rate)
		}
	}
	// No single antenna would show it.
	if rate := passes(0.15, 1e-6, func(at float64) complex128 { return chirp(at, 1) }); rate < 0.95 {
		t.Errorf("a faint beacon passes at the rate %g", rate)
	}
}

func TestANarrowBeaconNeedsAHigherScore(t *testing.T) {
	passes := func(band, probability float64) bool {
		c, known := newCorrelator(t, band, 1, kernel.Paths()[0])
		samples := make([]complex64, length)
		for noise := 1.0; ; noise *= 1.02 { // until the score has fallen to 0.3
			random := rand.New(rand.NewPCG(3, 1))
			for i, x := range known {
				samples[i] = complex64(x + gaussian(random, noise))
			}
			if c.Scores(samples, 0)[0] < 0.3 {
				return c.IsBeacon(samples, 0, probability)
			}
		}
	}
	// Among n independent samples, chance gives this score 0.7ⁿ⁻¹ of the time: 7e-10 for 60, and 3e-4 for 24.
	if !passes(1, 1e-8) || passes(0.4, 1e-5) || !passes(0.4, 1e-2) {
		t.Error("the bandwidth is misjudged")
	}
}

func TestTheSearchFindsPlaceAndOffsetBesideSilence(t *testing.T) {
	const antennas, instants, start, bound = 3, 900, 611, 0.09
	random := rand.New(rand.NewPCG(5, 1))
	known := make([]complex128, length)
	for i := range known {
		known[i] = gaussian(random, 49)
	}
	c, err := beacon.New(known, antennas, bound, kernel.Paths()[0])
	if err != nil {
		t.Fatal(err)
	}
	for _, offset := range []float64{-bound, -0.0312, 0.004, bound} {
		samples := receive(random, instants, antennas, 30, func(at float64) complex128 {
			if at < start || at >= start+length {
				return 0
			}
			return known[int(at)-start] * cmplx.Rect(1, 2*math.Pi*offset*at)
		})
		clear(samples[100*antennas : 400*antennas])
		scores, offsets := c.Search(samples)
		if best := slices.Index(scores, slices.Max(scores)); best != start || len(scores) != instants-length+1 {
			t.Fatalf("offset %g: found at %d of %d", offset, best, len(scores))
		}
		if got := c.Offset(samples[start*antennas:], offsets[start]); math.Abs(got-offset) > 0.03/length {
			t.Errorf("the offset is %g, not %g", got, offset)
		}
	}
}

func TestAFractionOfASampleIsMeasured(t *testing.T) {
	const antennas, band = 3, 0.6
	c, _ := newCorrelator(t, band, antennas, kernel.Paths()[0])
	for _, late := range []float64{-0.4, -0.15, 0, 0.3} {
		signal := func(at float64) complex128 { return chirp(at-beacon.Reach-late, band) }
		samples := receive(rand.New(rand.NewPCG(4, 1)), length+2*beacon.Reach, antennas, 100, signal)
		if got := c.Fraction(samples, 0); math.Abs(got-late) > 0.06 {
			t.Errorf("%.3f samples late, not %g", got, late)
		}
	}
}

func TestAUselessBeaconIsRefusedWithItsCause(t *testing.T) {
	carrier := make([]complex128, length)
	for i := range carrier {
		carrier[i] = cmplx.Rect(1, float64(i))
	}
	for cause, known := range map[string][]complex128{
		"has 15 samples": carrier[:15], "has 8193 samples": make([]complex128, 8193), "zero": make([]complex128, length),
		"constant": slices.Repeat([]complex128{2i}, length), "no sharp": carrier,
	} {
		if _, err := beacon.New(known, 3, 0, kernel.Paths()[0]); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: %v", cause, err)
		}
	}
}
